"""Settings for the `denoise` kernel: what counts as motion, and which detail is smoothed.

Noise, steps and mottle are in the kernel's samples.
"""

import math

import numpy as np
from numpy.typing import NDArray

from lumalift.stages.kernels.reference.denoising import FULL_SHARE, LEVEL, MOTION_AREA, ONE, Thresholds
from lumalift.stages.restore.merging import Bands

_NOISE_LEFT = 1, 0.56, 0.31
"""The detail that noise gives at each reach, after the smoothing at those before it."""
_STILL, _MOVING = 0.85, 2.65
"""Detail up to this many deviations of the noise is smoothed: after a long average, and after none."""
_STEP_DETAIL = 0.75, 1.2, 1.2
"""What a quantisation step counts for as detail, at each reach."""
_MAX_SCALED_NOISE = 100
"""Differences are scaled down until their noise is at most this, so that the kernel's sums fit 16 bits."""
_SHIFT_THRESHOLD, _SHIFT_SLOPE = 0.08, 1.3
"""In deviations of the noise: the mean difference at which motion begins, and the weight gained by each more.

A lower threshold or a steeper slope leaves less of a trail behind faint objects, and more noise.
"""
_CHANGE_THRESHOLD, _CHANGE_SLOPE = 0.7, 1.4
"""The same for the mean absolute difference, which shows moving texture. Noise alone gives 0.8."""
_FAINT_MOTTLE = 2
"""Mottle above these levels is smoothed widely."""
_MOTTLE_REACHES, _MAX_REACH_SHARE = (8, 16), 1 / 50
"""The further reaches, and their limit as a share of the plane's shorter side. Higher lets colours bleed."""


def for_motion(fine: float, coarse: float, bands: Bands) -> Thresholds:
    """The motion detector's thresholds, for these deviations of the fine and the coarse noise.

    The lowest weight depends on the time between frames, and is left for the caller to set.
    """
    share = min(bands.dark_ratio, bands.bright_ratio, _MAX_SCALED_NOISE / fine)
    pixel, blotch = fine * share * MOTION_AREA, coarse * share * MOTION_AREA
    return Thresholds(
        dark=bands.dark,
        bright=bands.bright,
        dark_share=round(share / bands.dark_ratio * ONE),
        bright_share=round(share / bands.bright_ratio * ONE),
        shift_noise=round(_SHIFT_THRESHOLD * blotch),
        shift_slope=math.ceil(_SHIFT_SLOPE * ONE / blotch),
        change_noise=round(_CHANGE_THRESHOLD * pixel),
        change_slope=math.ceil(_CHANGE_SLOPE * ONE / pixel),
        lowest_weight=ONE,
    )


def slopes(noise: list[float], step: float, mottle: float, side: int) -> NDArray[np.int16]:
    """Shape (reaches, 2): how fast smoothing fades with detail, where still and where moving."""
    details = [
        [max(deviation * left * deviations, step * per_step, mottle) for deviations in (_STILL, _MOVING)]
        for deviation, left, per_step in zip(noise, _NOISE_LEFT, _STEP_DETAIL, strict=True)
    ]
    # Mottle is wide, so it gets further reaches. They fade in, and cost nothing while it is faint.
    if (strong := min(mottle, 2 * (mottle - _FAINT_MOTTLE * LEVEL))) > 0:
        details += [[strong, strong] for reach in _MOTTLE_REACHES if reach <= _MAX_REACH_SHARE * side]
    return np.array([[max(1, round(FULL_SHARE / max(each, 1))) for each in row] for row in details], np.int16)
