"""Small squares from all over a plane, which stand for it when its noise is measured."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lumalift.stages.frame import Floats, Plane
from lumalift.stages.kernels import loops
from lumalift.stages.kernels.reference.measuring import PATCH_SCALES, PATCH_SUMS
from lumalift.stages.kernels.reference.measuring import PATCH_SIDE as SIDE

__all__ = ["FILTERED_ROWS", "SIDE", "Patches", "Squares", "described", "squares_of", "within"]

Squares = NDArray[np.int32]
"""Shape (count, SIDE, SIDE), in stored values."""

FILTERED_ROWS = [(SIDE >> scale) - 2 for scale in range(PATCH_SCALES)]
"""At each scale, the rows of a patch on which a 3x3 filter fits."""
_GRID = 9, 12
"""The most rows and columns of patches. More give a steadier reading, and cost time."""
_PER_DETAIL = np.array([[1 / (rows**2 * 2**scale)] for scale, rows in enumerate(FILTERED_ROWS)])
"""From a sum to a mean. A sum of four samples has twice their noise, and that is taken out too."""


class Patches(NamedTuple):
    """One value for each patch. Levels are 8-bit."""

    mean: Floats
    deviation: Floats
    range: Floats
    flat_share: Floats
    """Of the pixels that equal their neighbours."""
    detail: Floats
    """Shape (scales, count): the mean absolute response of Immerkaer's filter, finest first."""


def squares_of(plane: Plane) -> Squares:
    """The plane must be at least SIDE each way."""
    counts, starts, steps = [], [], []
    for length, most in zip(plane.shape, _GRID, strict=True):
        places = length - SIDE + 1
        step = max(SIDE // 2, math.ceil(places / most))
        start = min(step, places) // 2
        counts.append(len(range(start, places, step)))
        starts.append(start)
        steps.append(step)
    down, across = plane.strides
    chosen = np.lib.stride_tricks.as_strided(
        plane[starts[0] :, starts[1] :],
        (*counts, SIDE, SIDE),
        (steps[0] * down, steps[1] * across, down, across),
    )
    return chosen.astype(np.int32, order="C").reshape(-1, SIDE, SIDE)


def within(mask: Plane) -> NDArray[np.bool_]:
    """Which patches of a plane of this size lie wholly where the mask is set."""
    return np.asarray(squares_of(mask).all((1, 2)))


def described(squares: Squares, level: float) -> Patches:
    """`level` is the squares' values per 8-bit level."""
    sums = np.empty((PATCH_SUMS, len(squares)))
    loops.patch_sums(squares, sums)
    total, energy, spread, flat = sums[:4]
    unit = 1 / (SIDE**2 * level)
    deviation = np.sqrt(SIDE**2 * energy - total * total) * unit
    return Patches(
        total * unit, deviation, spread / level, flat / (SIDE - 1) ** 2, sums[4:] * (_PER_DETAIL / level)
    )
