"""Merging aligned frames in overlapping 8x8 DCT blocks.

Arithmetic is float32, in the order that the C twin keeps. Blocks have shape (8, 8, rows, columns).
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from lumalift.stages.frame import Floats, Plane
from lumalift.stages.kernels.reference.denoising import (
    ONE,
    Depths,
    Ints,
    from_samples,
    to_samples,
)

SIDE, HOP = 8, 4
"""A block's side, and the pixels from one block to the next."""
AREA = SIDE * SIDE
"""Also the variance that white noise of variance 1 gives a coefficient, and the first one's gain."""
MAX_LATER = 7
_COS1, _SIN1, _COS3, _SIN3 = 0.98078528, 0.19509032, 0.83146961, 0.55557023
"""Of sixteenths of pi."""
_ROOT2, _ROOT2_COS2, _ROOT2_SIN2 = 1.41421356, 1.30656296, 0.54119610
_TAPER = np.array([1, 3, 5, 7, 7, 5, 3, 1], np.float32) / 64
"""Fades each block into its neighbours, and undoes the transforms' gain."""


class Terms(NamedTuple):
    """The numbers that `merge` takes, as float32. Variances and energies are multiples of a frame's noise."""

    earlier_by_block: float
    earlier_by_coefficient: float
    earlier_allowance: float
    """The `_Rejection` for the running average."""
    later_by_block: float
    later_by_coefficient: float
    later_allowance: float
    """The same for later frames."""
    variance_per_weight: float
    least_variance: float
    """Give the running average's variance from its last weights."""
    later_variance: float
    noise_at_zero: float
    noise_slope: float
    least_noise: float
    most_noise: float
    """Give a block's noise variance, as a multiple of the picture's, from its first coefficient."""
    neighbours: float
    """What the energy of each of four neighbouring frequencies counts for, beside a coefficient's own."""


class _Rejection(NamedTuple):
    """Turns the energy of a difference into mismatch, which is added to the other frame's variance."""

    by_block: float
    by_coefficient: float
    allowance: float
    """The multiple of the expected energy that is put down to noise."""


def _dct(x: Floats) -> Floats:
    """Along the first axis, times the root of 8, factored as by Loeffler, Ligtenberg and Moschytz."""
    (s0, s1, s2, s3), (d0, d1, d2, d3) = x[:4] + x[:3:-1], x[:4] - x[:3:-1]
    e0, e1, e2, e3 = s0 + s3, s1 + s2, s1 - s2, s0 - s3
    a, b = _COS3 * d0 - _SIN3 * d3, _SIN3 * d0 + _COS3 * d3
    c, d = _COS1 * d1 - _SIN1 * d2, _SIN1 * d1 + _COS1 * d2
    second, sixth = _ROOT2_COS2 * e3 + _ROOT2_SIN2 * e2, _ROOT2_SIN2 * e3 - _ROOT2_COS2 * e2
    first, seventh = (a + d) + (b + c), (a + d) - (b + c)
    return np.array([e0 + e1, first, second, _ROOT2 * (a - d), e0 - e1, _ROOT2 * (b - c), sixth, seventh])


def _inverse_dct(x: Floats) -> Floats:
    """The transpose of `_dct`."""
    e0, e1 = x[0] + x[4], x[0] - x[4]
    e2, e3 = _ROOT2_SIN2 * x[2] - _ROOT2_COS2 * x[6], _ROOT2_COS2 * x[2] + _ROOT2_SIN2 * x[6]
    total, difference, third, fifth = x[1] + x[7], x[1] - x[7], _ROOT2 * x[3], _ROOT2 * x[5]
    a, b, c, d = total + third, difference + fifth, difference - fifth, total - third
    even = np.array([e0 + e3, e1 + e2, e1 - e2, e0 - e3])
    odd = np.array(
        [_COS3 * a + _SIN3 * b, _COS1 * c + _SIN1 * d, _COS1 * d - _SIN1 * c, _COS3 * b - _SIN3 * a]
    )
    return np.concatenate([even + odd, (even - odd)[::-1]])


def _transformed(samples: Ints) -> Floats:
    padded = np.pad(samples.astype(np.float32), [(HOP, HOP + -side % HOP) for side in samples.shape], "edge")
    blocks = np.lib.stride_tricks.sliding_window_view(padded, (SIDE, SIDE))[::HOP, ::HOP]
    return _dct(_dct(blocks.transpose(3, 2, 0, 1)).swapaxes(0, 1))


def _restored(blocks: Floats, shape: tuple[int, ...]) -> Ints:
    taper = _TAPER[:, None, None, None]
    blocks = taper * _inverse_dct(blocks)
    blocks = taper * _inverse_dct((blocks[HOP:, :, :-1] + blocks[:HOP, :, 1:]).swapaxes(0, 1))
    cells = blocks[HOP:, ..., :-1] + blocks[:HOP, ..., 1:]
    values = cells.transpose(2, 1, 3, 0).reshape(HOP * cells.shape[2], -1)[: shape[0], : shape[1]]
    return np.asarray(np.clip(values + 0.5, 0, ONE), np.int32)


def _mean(blocks: Floats, first: int = 0) -> Floats:
    """Over each block's coefficients, added one by one from the `first`."""
    return np.asarray(reduce(np.add, blocks.reshape(AREA, *blocks.shape[2:])[first:]) / AREA)


class _Estimate:
    """The coefficients of a frame's blocks, and the variance of the noise left in each."""

    def __init__(self, values: Floats, precisions: Floats, terms: Terms) -> None:
        self.values, self.variances = values, np.ones_like(values)
        self._precisions, self._terms = precisions, terms
        noise = terms.noise_at_zero + terms.noise_slope * values[0, 0]
        self._by_brightness = 1 / np.clip(noise, terms.least_noise, terms.most_noise)

    def merge(self, other: Floats, variance: Floats | float, rejection: _Rejection) -> None:
        """A Kalman update, in which a difference that noise does not explain makes `other` count for less.

        A block's mean is judged on its own, so a change of light does not throw its detail away.
        """
        difference = other - self.values
        energies = difference * difference * self._precisions * self._by_brightness
        excess = _mean(energies, first=1) - (_mean(self.variances) + variance)
        seen = rejection.by_block * np.maximum(excess, 0) + rejection.by_coefficient * energies
        expected = self.variances + variance
        gain = self.variances / (expected + np.maximum(seen - rejection.allowance * expected, 0))
        self.values, self.variances = self.values + gain * difference, self.variances - gain * self.variances

    def shrunk(self, amounts: Floats, floors: Floats) -> Floats:
        """Each coefficient but the mean, faded out as its energy falls to that of the noise left in it."""
        energies = self.values * self.values * self._precisions * self._by_brightness
        energies[0, 0] = (energies[0, 1] + energies[1, 0]) / 2
        wider = np.pad(energies, [(1, 1), (1, 1), (0, 0), (0, 0)], "reflect")
        around = (wider[:-2, 1:-1] + wider[2:, 1:-1]) + (wider[1:-1, :-2] + wider[1:-1, 2:])
        signal = energies + self._terms.neighbours * around
        noise = self.variances * amounts + floors
        kept = signal * signal / (signal * signal + noise * noise)
        kept[0, 0] = 1
        return np.asarray(self.values * kept)


def merge(
    plane: Plane,
    aligned: tuple[tuple[Plane, int], ...],
    spectra: Floats,
    terms: Floats,
    depths: Depths,
    state: Plane,
    weights: Plane,
    out: Plane,
) -> None:
    """Merge the plane with the running average into `state`, then with later frames, and shrink the rest.

    `aligned` holds the average and then the later frames, each with its bits. `spectra` has shape (3, 8, 8):
    one over each coefficient's noise variance; what the shrinkage multiplies the variance that is left by;
    and a positive variance that it adds to that.
    `terms` are `Terms`, and `weights` are as in `denoise`.
    """
    named, (precisions, amounts, floors) = Terms(*terms), spectra[..., None, None]
    samples = to_samples(plane, depths.bits)
    estimate = _Estimate(_transformed(samples), precisions, named)
    average, *later = (_transformed(to_samples(*each)) for each in aligned)
    rows, columns = (HOP * np.arange(count) for count in average.shape[2:])
    last = weights.take(rows - HOP, 0, mode="clip").take(columns, 1, mode="clip").astype(np.float32)
    variance = np.maximum(last * named.variance_per_weight, named.least_variance)
    estimate.merge(average, variance, _Rejection(*named[:3]))
    state[...] = _restored(estimate.values, plane.shape)
    left = (_mean(estimate.variances)[1:] * ONE).repeat(HOP, 0).repeat(HOP, 1)
    weights[...] = left[: plane.shape[0], : plane.shape[1]]
    for frame in later:
        estimate.merge(frame, named.later_variance, _Rejection(*named[3:6]))
    out[...] = from_samples(_restored(estimate.shrunk(amounts, floors), plane.shape), samples, depths)
