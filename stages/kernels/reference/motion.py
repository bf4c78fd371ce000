"""Block matching, Lucas-Kanade steps, and motion compensation.

Beyond its edges a plane repeats them. Sizes are (height, width).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lumalift.stages.frame import Floats, Plane
from lumalift.stages.kernels.reference.denoising import ONE, Ints, mul_q15, to_samples

Offsets = NDArray[np.int16]
"""Shape (rows, columns, 2): how far to the right and down each block's content lies in another plane."""

MATCH_BLOCK = 8
"""Pixels between the blocks that are matched."""
WINDOW = 16
"""The side of the square, centred on a block, over which it is compared."""
PHASES = 32
"""Steps to a pixel, in the offsets of `warp` and `compare_blocks`."""
TAPS = 6
MAX_WARP_BLOCK = 64
_SIDES = np.array([(-1, 0), (1, 0), (0, -1), (0, 1)])
_SUMMED_PIXELS, _SUMMED_LEVEL = (WINDOW - 2) ** 2, 4
"""How many pixels `compare_blocks` adds up, and what one 8-bit level is there."""
_DROPPED_BITS = 5
"""Samples lose these before their products are summed, so that the sums fit 32 bits."""


class Comparison(NamedTuple):
    """What the Lucas-Kanade equations say of each block. Energies are in squared 8-bit levels."""

    across: Floats
    down: Floats
    """The pixels to add to its offset."""
    change: Floats
    """The energy of the difference, less that of its mean."""
    explained: Floats
    """The part of it that the step would remove."""
    detail: Floats
    """The energy of the gradients."""


def _corners(offsets: Offsets, block: tuple[int, int]) -> Ints:
    """Each block's left and top."""
    rows, columns = np.indices(offsets.shape[:2])
    return np.stack([columns * block[1], rows * block[0]], -1).astype(np.int32)


def _rectangles(values: Ints, corners: Ints, size: tuple[int, int]) -> Ints:
    """Shape (rows, columns, height, width)."""
    ys = np.clip(corners[..., 1, None] + np.arange(size[0]), 0, values.shape[0] - 1)
    xs = np.clip(corners[..., 0, None] + np.arange(size[1]), 0, values.shape[1] - 1)
    return np.asarray(values[ys[..., None], xs[..., None, :]])


def match_blocks(plane: Plane, other: Plane, guesses: Offsets, steps: int, out: Offsets) -> None:
    """Find each block's offset in whole pixels, by the least sum of absolute differences.

    It tries the block's own guess and those two blocks away, then takes up to `steps` steps downhill.
    """
    corners = _corners(guesses, (MATCH_BLOCK, MATCH_BLOCK)) - (WINDOW - MATCH_BLOCK) // 2
    own, searched = _rectangles(plane.astype(np.int32), corners, (WINDOW, WINDOW)), other.astype(np.int32)

    def best_of(candidates: list[Offsets]) -> Offsets:
        found = (_rectangles(searched, corners + each, (WINDOW, WINDOW)) for each in candidates)
        winners = np.argmin([np.abs(each - own).sum((2, 3)) for each in found], 0)
        return np.asarray(np.choose(winners[..., None], candidates))

    rows, columns = np.arange(guesses.shape[0]), np.arange(guesses.shape[1])
    around = [guesses.take(rows + y, 0, mode="clip").take(columns + x, 1, mode="clip") for x, y in 2 * _SIDES]
    best = best_of([guesses, *around])
    for _ in range(steps):
        best = best_of([best, *(best + side for side in _SIDES)])
    out[...] = best


def _warped_blocks(
    samples: Ints, corners: Ints, offsets: Offsets, size: tuple[int, int], taps: NDArray[np.int16]
) -> Ints:
    whole, phases = np.divmod(offsets, PHASES)
    reach = size[0] + TAPS - 1, size[1] + TAPS - 1
    blocks = _rectangles(samples, corners + whole - (TAPS // 2 - 1), reach)
    for direction, length in enumerate(size[::-1]):  # across, then down
        weights = taps[phases[..., direction]].astype(np.int32)[:, :, None, None]
        halved = sum(mul_q15(blocks[..., tap : tap + length], weights[..., tap]) for tap in range(TAPS))
        blocks = 2 * np.clip(halved, 0, ONE // 2).swapaxes(2, 3)
    return np.where(phases.sum(-1)[..., None, None], blocks, _rectangles(samples, corners + whole, size))


def warp(
    plane: Plane, bits: int, offsets: Offsets, block: tuple[int, int], taps: NDArray[np.int16], out: Plane
) -> None:
    """Fill each block of `out` with the plane's samples at its offset, in the denoiser's 15 bits.

    `taps` has shape (PHASES, TAPS), and each row sums to a half in Q15. Whole pixels are simply copied.
    """
    blocks = _warped_blocks(to_samples(plane, bits), _corners(offsets, block), offsets, block, taps)
    out[...] = blocks.swapaxes(1, 2).reshape(len(offsets) * block[0], -1)[: out.shape[0], : out.shape[1]]


def compare_blocks(
    plane: Plane,
    bits: int,
    other: Plane,
    other_bits: int,
    offsets: Offsets,
    block: tuple[int, int],
    taps: NDArray[np.int16],
    damping: tuple[float, float],
    out: NDArray[np.float64],
) -> None:
    """Compare each block's window, inside its rim, with `other` at the offset; `out` stacks a `Comparison`.

    `damping` holds the step back: by a share of the difference's energy, and by a constant.
    """
    corners = _corners(offsets, block) + np.array(block[::-1], np.int32) // 2 - WINDOW // 2
    own = _rectangles(to_samples(plane, bits), corners, (WINDOW, WINDOW)) >> _DROPPED_BITS
    moved = _warped_blocks(to_samples(other, other_bits), corners, offsets, (WINDOW, WINDOW), taps)
    moved >>= _DROPPED_BITS
    both, t = own + moved, (own - moved)[..., 1:-1, 1:-1]
    x, y = both[..., 1:-1, 2:] - both[..., 1:-1, :-2], both[..., 2:, 1:-1] - both[..., :-2, 1:-1]
    # x and y are four times the mean gradient of the two pictures, and t is their difference.
    unit = 1 / (_SUMMED_PIXELS * _SUMMED_LEVEL**2)
    xx, xy, yy, xt, yt, tt = (
        (a * b).sum((2, 3)) * unit for a, b in [(x, x), (x, y), (y, y), (x, t), (y, t), (t, t)]
    )
    mean, detail, added = t.sum((2, 3)) * unit * _SUMMED_LEVEL, (xx + yy) / 16, damping[0] * tt + damping[1]
    xx, yy = xx + added, yy + added
    determinant = xx * yy - xy * xy
    across, down = (yy * xt - xy * yt) / determinant, (xx * yt - xy * xt) / determinant
    out[...] = Comparison(4 * across, 4 * down, tt - mean * mean, across * xt + down * yt, detail)
