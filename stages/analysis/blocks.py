"""What a codec makes of noise: flat blocks with steps between them, and in the dark a mottle of colour."""

from typing import NamedTuple

import numpy as np

from lumalift.stages.analysis.patches import SIDE, described, squares_of
from lumalift.stages.frame import Frame, Plane
from lumalift.stages.image import levels

# Levels are 8-bit. A pair given to `levels.ease` is a ramp, from no effect to the full effect.

_PERIOD = 8
"""Codecs' blocks are multiples of this many samples. A crop may have moved their grid."""
_LINES = 32
"""About this many rows are read, and as many columns."""
_LARGEST_STEP = 4
"""A larger difference between neighbours is an edge in the picture, and counts as this."""
_BLOCKY = 0.6, 0.9
"""Ramp over the steps on the grid, as a multiple of those off it: how surely colour is a codec's work."""
_DARK_MEAN = 45, 25
"""Ramp over the mean level: how far uneven colour is taken for mottle."""
_MOTTLED_PART = 6
"""One patch in this many, the most uneven, gives the mottle, since codecs leave most of them flat."""
_ROUNDING, _MAX_MOTTLE = 0.5, 1.5
"""A patch's deviation counts between these: below lies one step of rounding, and above lies real colour."""


class CodecDamage(NamedTuple):
    """Both in 8-bit levels."""

    block_step: float
    """The root mean square of the steps that the grid of blocks adds to the tones."""
    mottle: float
    """The deviation of the blotches in the chroma, beyond that of rounding."""


def _steps(plane: Plane, bin_width: float) -> tuple[float, float]:
    """The root mean square of what the grid adds to the differences between neighbours, and of the rest."""
    added = rest = 0.0
    for turned in (plane, plane.T):
        length = (turned.shape[1] - 1) // _PERIOD * _PERIOD
        lines = turned[:: max(1, len(turned) // _LINES), : length + 1].astype(np.float32, order="C")
        steps = lines[:, 1:] - lines[:, :-1]
        np.minimum(np.square(steps, out=steps), (_LARGEST_STEP * bin_width) ** 2, out=steps)
        energies = np.sort(steps.sum(0, np.float64).reshape(-1, _PERIOD).sum(0)) * (_PERIOD / steps.size)
        # Smaller blocks raise a second phase, and a regular texture raises many.
        added, rest = added + energies[-1] - energies[-3], rest + energies[_PERIOD // 2]
    return float(np.sqrt(added / 2) / bin_width), float(np.sqrt(rest / 2) / bin_width)


def _mottle(plane: Plane, bin_width: float) -> float:
    added, rest = _steps(plane, bin_width)
    if not added:
        return 0.0
    deviations = np.sort(described(squares_of(plane), bin_width).deviation)
    uneven = (
        np.clip(deviations[-len(deviations) // _MOTTLED_PART :], _ROUNDING, _MAX_MOTTLE).mean() - _ROUNDING
    )
    return float(uneven * (levels.ease(added / rest, *_BLOCKY) if rest else 1))


def codec_damage(frame: Frame) -> CodecDamage:
    scale = frame.scale
    if min(frame.planes[-1].shape) < 2 * SIDE:  # too few blocks to tell a grid from the picture
        return CodecDamage(0.0, 0.0)
    mottle = 0.0
    if frame.model == "yuv":
        darkness = float(
            levels.ease(float(levels.thumbnail(frame.tones, scale, 1, 1, _LINES)[0, 0]), *_DARK_MEAN)
        )
        if darkness:
            mottle = darkness * max(_mottle(plane, scale.bin_width) for plane in frame.planes[1:])
    return CodecDamage(_steps(frame.tones, scale.bin_width)[0], mottle)
