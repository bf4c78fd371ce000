"""How much gain a picture can bear before it shows codec blocks, noise or an empty frame."""

import math

import numpy as np

from lumalift.stages.analysis.shared import Analysis
from lumalift.stages.frame import Floats, Frame, Plane
from lumalift.stages.image import levels

_GAIN_IF_DITHERED, _GAIN_IF_CRUSHED = 64, 7.5
"""What 8-bit shadows can bear when noise dithers their levels, and when a codec has flattened them."""
_MAX_OUTPUT_NOISE = 14
"""The noise, in 8-bit levels, that the gain may leave. Higher is brighter and grainier."""
_STRUCTURE_GRID = 12, 16
"""Rows and columns of the blocks whose differences count as structure."""
_BLANK_STRUCTURE, _GAIN_PER_STRUCTURE = 0.2, 15
"""A picture with this little structure stays black; each 8-bit level more allows this much more gain."""
_LIT_MEAN, _STRUCTURE_PER_MEAN = 18, 0.25
"""Above this 8-bit mean even a featureless picture is lit, and each level counts as this much structure."""

_TINY = 1e-3
"""Keeps ratios finite at black."""


def by_quantisation(analysis: Analysis) -> float:
    """The largest gain on the source that shows picture, and not a codec's flat blocks."""
    crushed = analysis.crushed_share
    return 1 / ((1 - crushed) / _GAIN_IF_DITHERED + crushed * analysis.quantisation_step / _GAIN_IF_CRUSHED)


def by_noise(deviation: Floats | float) -> Floats:
    """The largest gain for noise of this deviation, in 8-bit levels."""
    return np.asarray(np.maximum(1, _MAX_OUTPUT_NOISE / np.maximum(deviation, _TINY)))


def by_structure(frame: Frame, mask: Plane | None) -> float:
    """The largest gain for a frame with so much in it: 1 for a lens cap, whatever its noise."""
    blocks = np.maximum(levels.thumbnail(frame.tones, frame.scale, *_STRUCTURE_GRID), 0)
    weights = levels.coverage(mask, blocks.shape)
    weights = weights / weights.sum(dtype=np.float64)
    mean = float(np.vdot(weights, blocks))
    deviation = math.sqrt(np.vdot(weights, (blocks - mean) ** 2))
    structure = deviation + max(mean - _LIT_MEAN, 0) * _STRUCTURE_PER_MEAN
    return 1 + _GAIN_PER_STRUCTURE * max(structure - _BLANK_STRUCTURE, 0)
