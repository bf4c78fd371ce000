"""Arithmetic across planes, in float32 and in the order that the C loops use.

The second and third plane of a trio may be half the size of the first, each way.
"""

import numpy as np
from numpy.typing import NDArray

from lumalift.stages.frame import Plane

Singles = NDArray[np.float32]
Trio = tuple[Plane, ...]


def _store(values: Singles, out: Plane, low: float, high: float) -> None:
    out[...] = np.clip(values + np.float32(0.5), np.float32(low), np.float32(high))


def _enlarged(plane: Plane, like: Plane) -> Singles:
    for axis in (0, 1):
        if plane.shape[axis] != like.shape[axis]:
            plane = plane.repeat(2, axis)
    return plane[: like.shape[0], : like.shape[1]].astype(np.float32)


def _reduced(values: Singles, like: Plane) -> Singles:
    for axis in (0, 1):
        if values.shape[axis] != like.shape[axis]:
            even = 2 * np.arange(like.shape[axis])
            values = (values.take(even, axis) + values.take(even + 1, axis, mode="clip")) * np.float32(0.5)
    return values


def _product(matrix: Singles, a: Singles, b: Singles, c: Singles) -> list[Singles]:
    return [a * row[0] + (b * row[1] + c * row[2] + row[3]) for row in matrix]


def _transformed(planes: Trio, matrix: Singles) -> list[Singles]:
    return _product(matrix, *(_enlarged(plane, planes[0]) for plane in planes))


def affine(
    plane: Plane, out: Plane, gains: Singles, zero: float, new_zero: float, low: float, high: float
) -> None:
    """out = (plane - zero) * gain + new_zero, with a gain for each row, rounded and kept within low..high."""
    _store(
        (plane.astype(np.float32) - np.float32(zero)) * gains[:, None] + np.float32(new_zero), out, low, high
    )


def crossfade(first: Plane, second: Plane, weights: Plane, out: Plane) -> None:
    """Go from `first` at a weight of 0 to `second` at 255."""
    share = weights.astype(np.uint32)
    out[...] = (first * (255 - share) + second * share + 127) // 255


def mix(planes: Trio, matrix: Singles, limits: Singles, out: Trio) -> None:
    """out[i] = matrix[i] . (*planes, 1), kept within limits[i]."""
    for values, plane, (low, high) in zip(_transformed(planes, matrix), out, limits, strict=True):
        _store(_reduced(values, plane), plane, low, high)


def intensity(planes: Trio, matrix: Singles, out: Plane, white: float) -> None:
    """The largest of the matrix's three results, from 0..1 to 0..white."""
    _store(np.maximum.reduce(_transformed(planes, matrix)) * np.float32(white), out, 0, white)


def scale_ratio(
    planes: Trio, to_rgb: Singles, before: Plane, after: Plane, terms: Singles, out: Trio, unit: float
) -> None:
    """Scale R, G and B by unit * after / before, or less where one of them would pass white.

    Each row of `terms` is a plane's zero, its factor and zero in the output, and its output limits.
    """
    peak = np.maximum.reduce(_transformed(planes, to_rgb))
    wanted = after.astype(np.float32) * np.float32(unit)
    present = np.maximum(before, 1).astype(np.float32)
    gain = np.where(before > 0, wanted / np.maximum(present, wanted * peak), np.float32(0))
    for plane, result, (zero, factor, new_zero, low, high) in zip(planes, out, terms, strict=True):
        scaled = (plane.astype(np.float32) - zero) * factor * _reduced(gain, plane)
        _store(scaled + new_zero, result, low, high)


def recolor(
    planes: Trio, matrix: Singles, gains: Singles, out: Trio, zero: float, low: float, high: float
) -> None:
    """New chroma: out[i] = zero + gains[luma] * matrix[i] . (luma, cb, cr, 1)."""
    luma = _reduced(planes[0].astype(np.float32), planes[1])
    gain = gains.take(luma.astype(np.int32), mode="clip")
    chroma = _product(matrix, luma, planes[1].astype(np.float32), planes[2].astype(np.float32))
    for values, plane in zip(chroma, out, strict=True):
        _store(values * gain + np.float32(zero), plane, low, high)
