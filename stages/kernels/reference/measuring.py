"""Sums over blocks and patches, from which a picture's light and noise are judged."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lumalift.stages.frame import Plane

PATCH_SIDE, PATCH_SCALES = 16, 3
PATCH_SUMS = 4 + PATCH_SCALES
_LARGEST = 65535


class LightTerms(NamedTuple):
    """The constants of `compare_light`, in the blocks' levels."""

    offset: float
    """Added to levels before dividing them, so that noise near black is no change of light. Above 0."""
    darkest: float = -1.0
    brightest: float = 1e6
    """A block is usable if it lies between these, both before and after."""
    tolerance: float = 0.0
    tolerance_share: float = 0.0
    """A block has changed if, beyond the median ratio, it is off by the first plus this share of itself."""
    black: float = 0.0
    """A block is lit if it is above this, before or after."""


class LightChange(NamedTuple):
    """How blocks differ from before. Ratios and the step are those of the usable blocks."""

    usable: float
    low_ratio: float
    ratio: float
    high_ratio: float
    """The quartiles of the factor by which they have brightened."""
    scatter: float
    """The median factor between a block's ratio and the median ratio."""
    step: float
    """The median difference."""
    changed: float
    lit: float


def block_means(plane: Plane, out: NDArray[np.float32], step: int, zero: float, factor: float) -> None:
    """Split the plane evenly, one block per element of `out`, and average every `step`th row of each.

    The result is (mean - zero) * factor.
    """
    tops, lefts = (np.arange(n + 1) * size // n for n, size in zip(out.shape, plane.shape, strict=True))
    for row in range(len(out)):
        lines = plane[tops[row] : tops[row + 1] : step]
        out[row] = np.add.reduceat(lines.sum(0, np.int64), lefts[:-1]) / (len(lines) * np.diff(lefts))
    out[...] = (out - np.float32(zero)) * np.float32(factor)


def compare_light(
    before: NDArray[np.float32], after: NDArray[np.float32], terms: LightTerms, out: NDArray[np.float32]
) -> None:
    """Write the `LightChange` between two grids of block means. Levels below 0 count as 0."""
    t = LightTerms(*np.array(terms, np.float32))
    old, new = np.maximum(before, 0), np.maximum(after, 0)
    usable = (np.minimum(old, new) > t.darkest) & (np.maximum(old, new) < t.brightest)
    low = ratio = high = scatter = np.float32(1)
    step = np.float32(0)
    if count := int(usable.sum()):
        ratios = np.sort(((new + t.offset) / (old + t.offset))[usable])
        low, ratio, high = (ratios[count * quarter // 4] for quarter in (1, 2, 3))
        scatter = np.sort(np.maximum(ratios, ratio) / np.minimum(ratios, ratio))[count // 2]
        step = np.sort((new - old)[usable])[count // 2]
    expected = (old + t.offset) * ratio - t.offset
    changed = np.abs(new - expected) > t.tolerance + t.tolerance_share * np.maximum(new, expected)
    lit = np.maximum(old, new) > t.black
    out[...] = count, low, ratio, high, scatter, step, changed.sum(), lit.sum()


def patch_sums(patches: NDArray[np.int32], out: NDArray[np.float64]) -> None:
    """Describe squares of shape (count, PATCH_SIDE, PATCH_SIDE), into shape (PATCH_SUMS, count).

    The rows are the sum of the values, the sum of their squares, their range, and how many equal both their
    left and their upper neighbour. Then come the sums of the absolute response to Immerkaer's filter: at full
    size, after adding up each four neighbours, and after doing so again.
    """
    values = np.clip(patches, -_LARGEST, _LARGEST).astype(np.int64)
    corner = values[:, 1:, 1:]
    is_flat = (corner == values[:, :-1, 1:]) & (corner == values[:, 1:, :-1])
    sums = [values.sum((1, 2)), (values * values).sum((1, 2)), np.ptp(values, (1, 2)), is_flat.sum((1, 2))]
    for _ in range(PATCH_SCALES):
        sums.append(np.abs(np.diff(np.diff(values, 2, axis=1), 2, axis=2)).sum((1, 2)))
        values = values[:, ::2] + values[:, 1::2]
        values = values[..., ::2] + values[..., 1::2]
    out[...] = sums
