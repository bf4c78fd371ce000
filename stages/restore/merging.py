"""Settings for the `merge` kernel, which denoises frequency by frequency and so keeps moving texture.

Merging frames in a block transform follows Hasinoff and others, "Burst photography for high dynamic range
and low-light imaging on mobile cameras".
"""

from typing import NamedTuple

import numpy as np

from lumalift.stages.frame import Floats
from lumalift.stages.kernels.reference.denoising import ONE
from lumalift.stages.kernels.reference.merging import AREA, SIDE, Terms

_FREQUENCIES = np.sqrt(np.add.outer(np.arange(SIDE) ** 2, np.arange(SIDE) ** 2))
"""Of each coefficient, in half cycles to a block."""
_SCALE_FREQUENCIES = 2, 4, 8
"""Where the coarse, the medium and the fine noise are measured."""
_SHRINKAGE, _SHRINKAGE_PER_FREQUENCY = 3.75, 0.5
"""The multiple of the noise's energy at which a coefficient is halved. Higher is smoother."""
_STEP_FLOOR = 3
"""What a quantisation step counts for at the lowest frequency, as a deviation. Higher loses faint detail."""
_LEAST_FLOOR = 1e-3
"""Keeps the shrinkage defined where there is neither noise nor picture."""
_NO_HISTORY = 1e6
"""A variance that makes the running average count for nothing."""

_TERMS = Terms(
    # Higher `by_` terms and lower allowances leave less of a ghost where motion fails, and more noise.
    earlier_by_block=1.2,
    earlier_by_coefficient=0.2,
    earlier_allowance=0.75,
    later_by_block=3,
    later_by_coefficient=0.5,
    later_allowance=0.9,
    # Both are above 1 to allow for errors of alignment.
    variance_per_weight=1.25,
    later_variance=1.4,
    # Higher keeps more of a texture's weak frequencies.
    neighbours=0.4,
    # These follow the frame.
    least_variance=0,
    noise_at_zero=1,
    noise_slope=0,
    least_noise=1,
    most_noise=1,
)
_STILL_TERMS = _TERMS._replace(variance_per_weight=1, earlier_allowance=1)
"""A fixed camera has no errors of alignment, so its average may grow longer."""


class Bands(NamedTuple):
    """Two rising sample values, and the noise at each as a multiple of the whole plane's."""

    dark: int
    bright: int
    dark_ratio: float
    bright_ratio: float


def spectra(deviations: list[float], amount: float, step: float) -> Floats:
    """The kernel's tables, from the noise at each scale, finest first, and the height of steps to smooth."""
    variances = np.interp(_FREQUENCIES, _SCALE_FREQUENCIES, deviations[::-1]) ** 2
    amounts = amount * (_SHRINKAGE + _SHRINKAGE_PER_FREQUENCY * _FREQUENCIES)
    floors = (_STEP_FLOOR * step / np.maximum(_FREQUENCIES, 1)) ** 2 / variances
    return np.array([1 / (AREA * variances), amounts, floors + _LEAST_FLOOR], np.float32)


def terms(bands: Bands, lowest_weight: float, *, is_moving: bool) -> Floats:
    """The kernel's numbers, for a frame that gets at least this weight in the running average."""
    dark, bright = bands.dark_ratio**2, bands.bright_ratio**2
    slope = (bright - dark) / (bands.bright - bands.dark)
    base = _TERMS if is_moving else _STILL_TERMS
    chosen = base._replace(
        variance_per_weight=base.variance_per_weight / ONE,
        least_variance=lowest_weight / max(1 - lowest_weight, 1 / _NO_HISTORY),
        noise_at_zero=dark - slope * bands.dark,
        noise_slope=slope / AREA,
        least_noise=min(dark, bright),
        most_noise=max(dark, bright),
    )
    return np.array(chosen, np.float32)
