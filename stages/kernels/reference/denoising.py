"""The denoiser, in integers: samples have 15 bits, and shares run from 0 to ONE."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lumalift.stages.frame import Plane

Ints = NDArray[np.int32]

SAMPLE_BITS = 15
ONE = (1 << SAMPLE_BITS) - 1
LEVEL = 1 << (SAMPLE_BITS - 8)
"""One 8-bit level, in samples."""
MOTION_AREA = 25
"""Samples in the 5x5 window over which motion is judged."""
FULL_SHARE = 13107
"""0.4: the most that a sample moves toward the mean of its two neighbours in one direction."""
KEEP_BELOW = 17039
"""1.3 times FULL_SHARE: detail times slope at which smoothing ends."""
_DIFFERENCE_LIMIT = ONE // MOTION_AREA
_LONE_WEIGHT = 7
"""One sample that changes counts as this many in its window, so that a point of light leaves no trail."""
_EXTRA_NOISE = 13435
"""0.41: how much noisier a difference is when the average holds one frame instead of many."""


class Thresholds(NamedTuple):
    """Turns the 5x5 sums of a frame's difference from the average into the frame's weight."""

    dark: int
    bright: int
    dark_share: int
    bright_share: int
    """The share that scales differences, at two levels of the average: less where there is more noise."""
    shift_noise: int
    shift_slope: int
    """For the size of the sum, which shows faint objects."""
    change_noise: int
    change_slope: int
    """For the sum of the sizes, which shows moving texture."""
    lowest_weight: int


class Depths(NamedTuple):
    """The input's and the output's bits, the output's limits, and the share of the result that is used."""

    bits: int
    out_bits: int
    low: int
    high: int
    strength: int


def padded_width(width: int) -> int:
    """The width rounded up to a whole number of the widest vectors."""
    return (width + 31) // 32 * 32


def mul_q15(value: Ints | int, share: Ints | int) -> Ints:
    """The rounded product of a value and a share in Q15 fixed point, where ONE stands for 1."""
    return np.asarray((value * share + (1 << 14)) >> 15, np.int32)


def to_samples(plane: Plane, bits: int) -> Ints:
    return np.asarray(np.minimum(plane, (1 << bits) - 1).astype(np.int32) << SAMPLE_BITS >> bits)


def from_samples(values: Ints, original: Ints, depths: Depths) -> Ints:
    """The output's values, at the strength asked for."""
    if depths.strength < ONE:
        values = original + mul_q15(values - original, depths.strength)
    values = 2 * values + (values >> 14) if depths.out_bits == 16 else mul_q15(values, 1 << depths.out_bits)
    return np.clip(values, depths.low, depths.high)


def _shifted(values: Ints, offset: int, axis: int) -> Ints:
    return values.take(np.arange(values.shape[axis]) + offset, axis, mode="clip")


def _neighbour_mean(values: Ints, reach: int, axis: int) -> Ints:
    return (_shifted(values, -reach, axis) + _shifted(values, reach, axis) + 1) >> 1


def _window_sums(values: Ints) -> Ints:
    for axis in (0, 1):
        values = np.sum([_shifted(values, offset, axis) for offset in range(-2, 3)], 0, np.int32)
    return values


def _new_weights(samples: Ints, average: Ints, last: Ints, thresholds: Thresholds) -> Ints:
    """Each sample's weight in the running average.

    Where nothing moves, weights fall as 1, 1/2, 1/3 and so on, which makes the average a plain mean.
    """
    span = thresholds.bright - thresholds.dark
    position = np.clip(average - thresholds.dark, 0, span) * (ONE // span)
    share = thresholds.dark_share + mul_q15(position, thresholds.bright_share - thresholds.dark_share)
    scaled = np.clip(mul_q15(samples - average, share), -_DIFFERENCE_LIMIT, _DIFFERENCE_LIMIT)
    weights = np.maximum(last - mul_q15(mul_q15(last, last), ONE - (last >> 1)), thresholds.lowest_weight)
    for sums, noise, slope in [
        (np.abs(_window_sums(scaled)), thresholds.shift_noise, thresholds.shift_slope),
        (
            np.maximum(_window_sums(np.abs(scaled)), _LONE_WEIGHT * np.abs(scaled)),
            thresholds.change_noise,
            thresholds.change_slope,
        ),
    ]:
        excess = sums - noise - mul_q15(mul_q15(noise, _EXTRA_NOISE), last)
        weights = np.maximum(weights, np.clip(excess, 0, ONE // slope) * slope)
    return np.asarray(weights, np.int32)


def _smoothed(values: Ints, weights: Ints, reach: int, still: int, moving: int) -> Ints:
    """Blur across and down, each only as far as the detail nearby in that direction could be noise.

    At the finest reach, noise is large beside the detail, so detail is judged over a 3x3 window.
    """
    slope = moving + mul_q15(still - moving, mul_q15(ONE - weights, ONE - weights))
    result = values.copy()
    for axis in (0, 1):
        pull = _neighbour_mean(values, reach, axis) - values
        if reach == 1:
            detail = np.abs(pull)
            for blurred in (1, 0):
                detail = (_neighbour_mean(detail, reach, blurred) + detail + 1) >> 1
        else:
            before, after = (np.abs(_shifted(values, side, axis) - values) for side in (-reach, reach))
            detail = (before + after + 1) >> 1
        share = np.clip(KEEP_BELOW - np.minimum(detail, 65535 // still) * slope, 0, FULL_SHARE)
        result += mul_q15(pull, share)
    return result


def denoise(
    plane: Plane,
    state: Plane,
    weights: Plane,
    guide: Plane | None,
    thresholds: Thresholds,
    slopes: NDArray[np.int16],
    depths: Depths,
    out: Plane,
) -> None:
    """Fold the plane into the running average `state`, then smooth that at reaches of 1, 2, 4 and so on.

    `weights` keeps each sample's last weight, which is also the share of noise left in it. No weight is
    lower than `guide`'s at that place. Each row of `slopes` is a reach's slope where still and moving.
    `state` and `weights` are as wide as `padded_width` says, so that vector loops need no special last step.
    """
    state, weights = state[:, : plane.shape[1]], weights[:, : plane.shape[1]]
    samples = to_samples(plane, depths.bits)
    weight = _new_weights(samples, state.astype(np.int32), weights.astype(np.int32), thresholds)
    if guide is not None:
        down, across = (1 if full == own else 2 for full, own in zip(guide.shape, plane.shape, strict=True))
        weight = np.maximum(weight, guide[::down, ::across])
    values = state + mul_q15(samples - state, weight)
    state[...], weights[...] = values, weight
    for scale, (still, moving) in enumerate(slopes.tolist()):
        values = _smoothed(values, weight, 1 << scale, still, moving)
    out[...] = from_samples(values, samples, depths)
