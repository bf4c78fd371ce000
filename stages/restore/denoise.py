"""Noise reduction: in time where the picture is still, in space where it moves."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from lumalift.stages.analysis.noise import NoiseMeter
from lumalift.stages.analysis.temporal import Sampler
from lumalift.stages.finite import finite
from lumalift.stages.frame import Frame, Plane
from lumalift.stages.image import convert
from lumalift.stages.kernels import loops
from lumalift.stages.kernels.reference.denoising import (
    FULL_SHARE,
    MOTION_AREA,
    ONE,
    SAMPLE_BITS,
    Depths,
    Motion,
    padded_width,
)
from lumalift.stages.params import Params
from lumalift.stages.stage import Context, Stage, stage

_LEVEL = 1 << (SAMPLE_BITS - 8)
"""One 8-bit level, in the kernel's samples."""
_NOISE_LEFT = 1, 0.56, 0.31
"""The detail that noise gives at each reach, after the smoothing at those before it."""
_STILL, _MOVING = 0.85, 2.65
"""Detail up to this many deviations of the noise is smoothed: after a long average, and after none."""
_STEP_DETAIL, _STEP_NOISE = (0.75, 1.2, 1.2), 0.3
"""What a quantisation step counts for: as detail at each reach, and as noise between frames."""
_NOISE_SMOOTHING = 0.5
"""The multiple of `smoothing` over which the measured noise is averaged. Shorter lets the grain pump."""
_AVERAGE_SECONDS = 0.5
"""The running average's time constant, in multiples of `smoothing`. Longer is cleaner, and may trail."""
_MAX_SCALED_NOISE = 100
"""Differences are scaled down until their noise is at most this, so that the kernel's sums fit 16 bits."""
_SHIFT_THRESHOLD, _SHIFT_SLOPE = 0.08, 1.3
"""In deviations of the noise: the mean difference at which motion begins, and the weight gained by each more.

A lower threshold or a steeper slope leaves less of a trail behind faint objects, and more noise.
"""
_CHANGE_THRESHOLD, _CHANGE_SLOPE = 0.7, 1.4
"""The same for the mean absolute difference, which shows moving texture. Noise alone gives 0.8."""


class DenoiseParams(Params):
    luma: float = Field(
        default=1, ge=0, le=8, description="How hard brightness noise is smoothed. Too much looks waxy."
    )
    chroma: float = Field(
        default=2.5, ge=0, le=8, description="How hard colour noise is smoothed. Too much lets colours bleed."
    )
    steps: float = Field(
        default=1,
        ge=0,
        le=8,
        description="Height, in levels, of the quantisation steps to smooth. Too much loses faint detail.",
    )


def _motion(fine: float, coarse: float, lowest_weight: float) -> Motion:
    """The motion detector's thresholds, for these deviations of the fine and the coarse noise."""
    share = min(1, _MAX_SCALED_NOISE / fine)
    pixel, blotch = fine * share * MOTION_AREA, coarse * share * MOTION_AREA
    return Motion(
        share=round(share * ONE),
        shift_noise=round(_SHIFT_THRESHOLD * blotch),
        shift_slope=math.ceil(_SHIFT_SLOPE * ONE / blotch),
        change_noise=round(_CHANGE_THRESHOLD * pixel),
        change_slope=math.ceil(_CHANGE_SLOPE * ONE / pixel),
        lowest_weight=round(lowest_weight * ONE),
    )


def _slopes(noise: list[float], step: float) -> NDArray[np.int16]:
    """Shape (reaches, 2): how fast smoothing fades with detail, where still and where moving."""
    slopes = np.empty((len(noise), 2), np.int16)
    for reach, deviation in enumerate(noise):
        for column, deviations in enumerate((_STILL, _MOVING)):
            detail = max(deviation * _NOISE_LEFT[reach] * deviations, step * _STEP_DETAIL[reach], 1)
            slopes[reach, column] = max(1, round(FULL_SHARE / detail))
    return slopes


class _PlaneHistory:
    """One plane's noise meter, running average and last weights; the arrays are (height, padded width)."""

    def __init__(self, plane: Plane, seconds: float) -> None:
        self.meter = NoiseMeter(seconds)
        self.started = False
        self.average, self.weights = np.zeros((2, len(plane), padded_width(plane.shape[1])), np.uint16)


@stage("denoise", DenoiseParams)
class Denoise(Stage[DenoiseParams]):
    """Removes noise and the steps of quantised shadows; it measures the noise itself.

    Put it before any gain, which then gets extra bits to work with. `smoothing: 0` makes it spatial alone.
    """

    def __init__(self, params: DenoiseParams) -> None:
        super().__init__(params)
        self._histories: list[_PlaneHistory] = []
        self._step = Sampler(params.smoothing or 0)

    def process(self, frame: Frame, context: Context) -> Frame:
        frame = convert.with_luma_plane(frame)
        if not self._histories:
            self._histories = [
                _PlaneHistory(plane, (self.params.smoothing or 0) * _NOISE_SMOOTHING)
                for plane in frame.planes
            ]
        result = convert.blank_like(replace(frame, fraction_bits=context.fraction_bits))
        step = self._step.update(lambda: np.array(context.analysis.quantisation_step), context.tick)
        for index in range(len(frame.planes)):
            self._denoise_plane(index, frame, result, float(step) * _LEVEL, context)
        return result

    def _denoise_plane(self, index: int, frame: Frame, result: Frame, step: float, context: Context) -> None:
        params, history, plane = self.params, self._histories[index], frame.planes[index]
        lowest_weight = 1.0
        if history.started and params.smoothing:
            lowest_weight = finite(-math.expm1(-context.tick.elapsed / (_AVERAGE_SECONDS * params.smoothing)))
        else:
            history.average[...] = 0

        bits = frame.depth + frame.fraction_bits
        noise = history.meter.measure(plane, frame.scale, context.mask, context.tick).tolist()
        amount = params.chroma if index else params.luma
        fine, medium, coarse = (max(n * _LEVEL * math.sqrt(amount), _STEP_NOISE * step, 1) for n in noise)
        # Chroma follows the motion found in luma, where it shows better.
        guide = self._histories[0].weights[:, : frame.width] if index else None
        low, high = convert.working_limits(result)[index]
        loops.denoise(
            plane,
            history.average,
            history.weights,
            guide,
            _motion((fine + medium) / 2, coarse, lowest_weight),
            _slopes([n * _LEVEL * amount for n in noise], step * params.steps),
            Depths(
                bits, result.depth + result.fraction_bits, int(low), int(high), round(params.strength * ONE)
            ),
            result.planes[index],
        )
        history.started = True
