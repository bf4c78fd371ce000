"""Sums over blocks and patches, from which a picture's light and noise are judged."""

import numpy as np
from numpy.typing import NDArray

from lumalift.stages.frame import Plane

PATCH_SIDE, PATCH_SCALES = 16, 3
PATCH_SUMS = 4 + PATCH_SCALES
_LARGEST = 65535


def block_means(plane: Plane, out: NDArray[np.float32], step: int, zero: float, factor: float) -> None:
    """Split the plane evenly, one block per element of `out`, and average every `step`th row of each.

    The result is (mean - zero) * factor.
    """
    tops, lefts = (np.arange(n + 1) * size // n for n, size in zip(out.shape, plane.shape, strict=True))
    for row in range(len(out)):
        lines = plane[tops[row] : tops[row + 1] : step]
        out[row] = np.add.reduceat(lines.sum(0, np.int64), lefts[:-1]) / (len(lines) * np.diff(lefts))
    out[...] = (out - np.float32(zero)) * np.float32(factor)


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
