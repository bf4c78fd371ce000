"""Settings for the `merge` kernel, which denoises frequency by frequency and so keeps moving texture.

Merging frames in a block transform follows Hasinoff and others, "Burst photography for high dynamic range
and low-light imaging on mobile cameras".
"""

import numpy as np

from lumalift.stages.frame import Floats
from lumalift.stages.kernels.reference.merging import AREA, SIDE, Terms

_FREQUENCIES = np.sqrt(np.add.outer(np.arange(SIDE) ** 2, np.arange(SIDE) ** 2))
"""Of each coefficient, in half cycles to a block."""
_SCALE_FREQUENCIES = 2, 4, 8
"""Where the coarse, the medium and the fine noise are measured."""
_STEP_FLOOR = 1.5
"""What a quantisation step counts for at the lowest frequency, as a deviation. Higher loses faint detail."""
_LEAST_FLOOR = 1e-3
"""Keeps the shrinkage defined where there is neither noise nor picture."""
_NO_HISTORY = 1e6
"""A variance that makes the running average count for nothing."""

_TERMS = Terms(
    # Higher `by_` terms and lower allowances leave less of a ghost where motion fails, and more noise.
    earlier_by_block=0.8,
    earlier_by_coefficient=0.2,
    earlier_allowance=0.5,
    later_by_block=2,
    later_by_coefficient=0.5,
    later_allowance=0.9,
    # Both are above 1 to allow for errors of alignment.
    variance_per_weight=1.4,
    later_variance=1.4,
    # Higher is smoother.
    amount=4.5,
    # Higher keeps more of a texture's weak frequencies.
    neighbours=0.4,
    # These follow the frame.
    least_variance=0,
    noise_at_zero=1,
    noise_slope=0,
    least_noise=0.3,
)


def spectra(deviations: list[float], step: float) -> Floats:
    """The kernel's tables, from the noise at each scale, finest first, and the height of steps to smooth."""
    variances = np.interp(_FREQUENCIES, _SCALE_FREQUENCIES, deviations[::-1]) ** 2
    floors = _TERMS.amount * (_STEP_FLOOR * step / np.maximum(_FREQUENCIES, 1)) ** 2 / variances
    return np.array([1 / (AREA * variances), floors + _LEAST_FLOOR], np.float32)


def terms(lowest_weight: float, amount: float) -> Floats:
    """The kernel's numbers, for a frame that gets at least this weight in the running average."""
    chosen = _TERMS._replace(
        variance_per_weight=_TERMS.variance_per_weight / (1 << 15),
        least_variance=lowest_weight / max(1 - lowest_weight, 1 / _NO_HISTORY),
        amount=_TERMS.amount * amount,
    )
    return np.array(chosen, np.float32)
