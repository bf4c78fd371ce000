"""Measuring a plane's levels, and mapping them through a curve."""

from typing import overload

import numpy as np

from lumalift.stages.buffers import new_plane
from lumalift.stages.finite import finite
from lumalift.stages.frame import ROUNDING_SLACK, Floats, Frame, Plane, Scale, clipped
from lumalift.stages.image import convert
from lumalift.stages.kernels import loops
from lumalift.stages.kernels.reference.measuring import LightChange, LightTerms
from lumalift.stages.kernels.reference.tone import BIN_BITS, Encoding

_ENOUGH_PIXELS = 400_000
"""About this many pixels of a video frame are measured. Fewer is quicker, and lets curves tremble."""
_STRAY_SHARE = 0.005
"""Levels outside the legal range count as picture, not as codec ringing, once they hold this share."""
_UNCHANGED = Encoding(-1e30, 1e30)


def row_step(frame: Frame) -> int:
    """Large video frames are measured on every nth row; stills and small frames on every pixel."""
    return 1 if frame.photo else max(1, frame.width * frame.height // _ENOUGH_PIXELS)


def per_bin(scale: Scale) -> int:
    """The kernels' fixed-point factor from a stored value to its bin."""
    return round((1 << BIN_BITS) / scale.bin_width)


def histogram(plane: Plane, scale: Scale, mask: Plane | None = None, step: int = 1) -> Floats:
    """Pixel counts in all of the scale's bins, those outside the legal range included."""
    counts = np.empty((1, 1, scale.bins), np.uint32)
    height, width = plane.shape
    loops.histogram(plane, mask, counts, per_bin(scale), width, height, min(step, height))
    return counts.ravel().astype(np.float64)


def used_bins(counts: Floats, scale: Scale) -> slice:
    """The bins from black to white, widened to take in real picture below black or above white."""
    nominal = scale.nominal
    if nominal.stop - nominal.start == len(counts):
        return nominal
    running = counts.cumsum()
    low, high = running.searchsorted([_STRAY_SHARE * running[-1], (1 - _STRAY_SHARE) * running[-1]])
    return slice(min(int(low), nominal.start), max(int(high) + 1, nominal.stop)) if running[-1] else nominal


def folded(counts: Floats, bins: slice) -> Floats:
    """The counts of `bins`, with all that lies outside added to the nearer end."""
    inside = counts[bins].copy()
    inside[0] += counts[: bins.start].sum()
    inside[-1] += counts[bins.stop :].sum()
    return inside


def median(values: Floats) -> float:
    """The upper median; several times quicker than NumPy's on small arrays."""
    ordered = values.flatten()
    ordered.sort()
    return float(ordered[values.size // 2])


def quantiles(counts: Floats, shares: list[float]) -> Floats:
    """A histogram's quantiles as fractional bins; each bin's pixels are spread over its width."""
    edges = np.zeros(len(counts) + 1)
    np.add.accumulate(counts + 1e-9, out=edges[1:])
    total = float(edges[-1])
    found: Floats = np.interp([share * total for share in shares], edges, np.arange(-0.5, len(counts)))
    return found


def every_value(scale: Scale) -> Floats:
    """Each value that can be stored, on 0..1."""
    return np.clip((np.arange(scale.top + 1) - scale.black) / scale.span, 0, 1)


@overload
def ease(value: float, start: float, end: float) -> float: ...
@overload
def ease(value: Floats, start: float, end: float) -> Floats: ...
def ease(value: Floats | float, start: float, end: float) -> Floats | float:
    """Smoothstep: a ramp from 0 at `start` to 1 at `end`, which may be the lower of the two."""
    position = (value - start) / (end - start)
    # In this order, NaN stays NaN.
    position = clipped(position) if isinstance(position, np.ndarray) else min(max(float(position), 0.0), 1.0)
    return position * position * (3 - 2 * position)


def per_value(curve: Floats, scale: Scale) -> Floats:
    """A curve given per bin, at every value that can be stored, as float32."""
    table = np.empty(scale.top + 1, np.float32)
    loops.tabulate(finite(curve), scale.bin_width, _UNCHANGED, table)
    return table


def table_of(curve: Floats, scale: Scale, target: Scale) -> Plane:
    """For each value stored in `scale`, the legal one in `target`. The curve gives 0..1 for each bin."""
    table = np.empty(scale.top + 1, target.dtype)
    encoding = Encoding(0, 1, target.span, target.black + target.rounding + ROUNDING_SLACK)
    loops.tabulate(finite(curve), scale.bin_width, encoding, table)
    return table


def mapped(plane: Plane, table: Plane) -> Plane:
    """The plane looked up in a table, which has an entry for each value that can be stored."""
    out = new_plane(plane.shape, table.dtype)
    loops.lookup(plane, table, out)
    return out


def thumbnail(plane: Plane, scale: Scale, rows: int, columns: int, lines: int = 8) -> Floats:
    """Block means in 8-bit levels above black, of shape (rows, columns) unless the plane is smaller.

    Each is taken from about `lines` of the block's rows.
    """
    means = np.empty((min(rows, plane.shape[0]), min(columns, plane.shape[1])), np.float32)
    loops.block_means(plane, means, max(1, len(plane) // len(means) // lines), scale.black, 255 / scale.span)
    return means


def light_change(before: Floats, after: Floats, terms: LightTerms) -> LightChange:
    """Between two thumbnails of one shape."""
    found = np.empty(len(LightChange._fields), np.float32)
    loops.compare_light(before, after, terms, found)
    return LightChange._make(found.tolist())


def coverage(mask: Plane | None, shape: tuple[int, ...]) -> Floats:
    """The share of each block of a thumbnail that the mask lets count; all of them, if none would."""
    if mask is not None:
        shares = thumbnail(mask, Scale(0, 255, 255, 1), *shape)
        if shares.shape == shape and shares.max() > 0:
            return shares
    return np.ones(shape, np.float32)


def rgb_thumbnail(frame: Frame, rows: int, columns: int) -> Floats:
    """A colour frame's block means as [row, column, RGB] on 0..1."""
    scale, grid = frame.scale, np.minimum((rows, columns), frame.planes[1].shape)
    means = [thumbnail(plane, scale, *grid) * (scale.span / 255) + scale.black for plane in frame.planes]
    rgb: Floats = np.stack([*means, np.ones(grid)], -1) @ convert.rgb_from_stored(frame)[:3].T
    return np.maximum(rgb, 0)
