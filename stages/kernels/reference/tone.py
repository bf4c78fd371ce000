"""Counting levels and mapping them through tables."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lumalift.stages.frame import LEVELS, Plane

BIN_BITS = 22
"""A sample times `per_bin` is its position among the bins, with this many fraction bits."""


class Curve(NamedTuple):
    """A table with an entry for each of LEVELS bins: an output value, shifted left by `shift`."""

    table: NDArray[np.uint16]
    per_bin: int
    shift: int


class Encoding(NamedTuple):
    """A value is brought within `low` and `high`, multiplied by `factor`, and then gets `offset` added."""

    low: float
    high: float
    factor: float = 1.0
    offset: float = 0.0


def _positions(plane: Plane, per_bin: int) -> NDArray[np.int64]:
    """Bin positions with 8 fraction bits. The rounding undoes the truncation of `per_bin`."""
    return (plane.astype(np.int64) * per_bin + (1 << (BIN_BITS - 9))) >> (BIN_BITS - 8)


def histogram(
    plane: Plane,
    mask: Plane | None,
    out: NDArray[np.uint32],
    per_bin: int,
    tile_width: int,
    tile_height: int,
    step: int,
) -> None:
    """Count every `step`th row of each tile into out[row, column, bin], mirroring past the edges."""
    rows, columns, bins = out.shape
    height, width = plane.shape
    pad = (0, max(rows * tile_height - height, 0)), (0, max(columns * tile_width - width, 0))
    levels = np.pad(np.minimum((_positions(plane, per_bin) + 128) >> 8, bins - 1), pad, mode="reflect")
    counted = np.ones(levels.shape, bool) if mask is None else np.pad(mask, pad, mode="reflect") > 0
    for row, column in np.ndindex(rows, columns):
        tile = np.s_[
            row * tile_height + step // 2 : (row + 1) * tile_height : step,
            column * tile_width : (column + 1) * tile_width,
        ]
        out[row, column] = np.bincount(levels[tile][counted[tile]], minlength=bins)


def tabulate(curve: NDArray[np.float64], bin_width: float, encoding: Encoding, out: NDArray[Any]) -> None:
    """Fill a table of uint8, uint16 or float32 from a curve that has a value every `bin_width` entries."""
    positions = np.minimum(np.arange(len(out)) / bin_width, len(curve) - 1)
    below = positions.astype(np.intp)
    values = (curve.take(below + 1, mode="clip") - curve[below]) * (positions - below) + curve[below]
    out[...] = np.clip(values, encoding.low, encoding.high) * encoding.factor + encoding.offset


def lookup(plane: Plane, table: NDArray[Any], out: Plane) -> None:
    """out = table[plane]; samples past the table's end take its last entry."""
    out[...] = table.take(plane, mode="clip")


def apply_curve(plane: Plane, curve: Curve, out: Plane) -> None:
    """Look each sample up by its bin, interpolating between bins for deep samples."""
    values = np.arange(np.iinfo(plane.dtype).max + 1)
    position = np.minimum(_positions(values, curve.per_bin), (LEVELS - 1) << 8)
    low, high = (curve.table.take((position >> 8) + step, mode="clip").astype(np.int64) for step in (0, 1))
    exact = low + ((high - low) * (position & 255) >> 8)
    lookup(plane, ((exact + (1 << curve.shift >> 1)) >> curve.shift).astype(out.dtype), out)


def _between_centres(size: int, tile: int, tiles: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """For each pixel, 1 + the tile whose centre lies before it, and the 15-bit weight of the next."""
    before, past = np.divmod(2 * np.arange(size, dtype=np.int64) + tile, 2 * tile)
    return np.minimum(before, tiles), (past << 14) // tile


def blend_tiles(
    plane: Plane,
    tables: NDArray[np.uint16],
    out: Plane,
    per_bin: int,
    tile_width: int,
    tile_height: int,
    shift: int,
) -> None:
    """Blend the four nearest tiles' tables, interpolating between bins for deep samples.

    `tables` is [row, column, bin]. Its entries are output values shifted left by `shift`.
    """
    above, down = _between_centres(plane.shape[0], tile_height, tables.shape[0])
    gap, right = _between_centres(plane.shape[1], tile_width, tables.shape[1])
    padded = np.pad(tables.astype(np.int64), ((1, 1), (1, 1), (0, 1)), "edge")
    above, down = above[:, None], down[:, None]
    position = np.minimum(_positions(plane, per_bin), (LEVELS - 1) << 8)

    def vertical(level: NDArray[np.int64], side: int) -> NDArray[np.int64]:
        upper, lower = padded[above, gap + side, level], padded[above + 1, gap + side, level]
        blended: NDArray[np.int64] = upper - (upper * down >> 15) + (lower * down >> 15)
        return blended

    def bilinear(level: NDArray[np.int64]) -> NDArray[np.int64]:
        return (vertical(level, 0) * ((1 << 15) - right) + vertical(level, 1) * right) >> 15

    low, high = bilinear(position >> 8), bilinear((position >> 8) + 1)
    out[...] = (low + ((high - low) * (position & 255) >> 8) + (1 << shift >> 1)) >> shift


def rank_window(
    padded: Plane, out: NDArray[np.float32], per_bin: int, limit: int, first: int, last: int
) -> None:
    """The share of each square window at or below its centre; `padded` is larger than `out` by side - 1.

    No bin counts for more than `limit` pixels; the excess is spread over the bins `first` to `last`.
    """
    height, width = out.shape
    side = padded.shape[0] - height + 1
    position = np.minimum(_positions(padded, per_bin), (LEVELS - 1) << 8)
    levels = (position + 128) >> 8
    centre = position[side // 2 :, side // 2 :][:height, :width]
    below, total = np.zeros((2, height, width), np.int64)
    for level in np.unique(levels):
        sums = np.pad((levels == level).cumsum(0).cumsum(1), ((1, 0), (1, 0)))
        count = sums[side:, side:] - sums[side:, :-side] - sums[:-side, side:] + sums[:-side, :-side]
        count = np.minimum(count, limit)
        total += count
        below += count * np.clip(centre - ((level - 1) << 8), 0, 256)
    spread = np.clip((centre / 256 - first + 1) / (last - first + 1), 0, 1)
    out[...] = (below / 256 + (side * side - total) * spread) / (side * side)
