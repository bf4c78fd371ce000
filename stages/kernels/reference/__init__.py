"""The kernels in NumPy. They define the results, and run where the C extension was not built.

Every kernel writes into the arrays named `out`, which must not overlap its inputs.
"""

from lumalift.stages.kernels.reference.clarity import sharpen, unveil
from lumalift.stages.kernels.reference.color import affine, crossfade, intensity, mix, recolor, scale_ratio
from lumalift.stages.kernels.reference.denoising import denoise
from lumalift.stages.kernels.reference.light import blend_curves, follow_luma
from lumalift.stages.kernels.reference.measuring import block_means, compare_light, patch_sums
from lumalift.stages.kernels.reference.merging import merge
from lumalift.stages.kernels.reference.motion import compare_blocks, match_blocks, warp
from lumalift.stages.kernels.reference.tone import (
    apply_curve,
    blend_tiles,
    histogram,
    lookup,
    rank_window,
    tabulate,
)

__all__ = [
    "affine",
    "apply_curve",
    "blend_curves",
    "blend_tiles",
    "block_means",
    "compare_blocks",
    "compare_light",
    "crossfade",
    "denoise",
    "follow_luma",
    "histogram",
    "intensity",
    "lookup",
    "match_blocks",
    "merge",
    "mix",
    "patch_sums",
    "rank_window",
    "recolor",
    "scale_ratio",
    "sharpen",
    "tabulate",
    "unveil",
    "warp",
]
