"""Noise reduction: in time along the picture's motion, and in space for what that leaves.

Noise is measured in each plane, and in dark and bright parts apart. Where a small window changes by more than
noise would, the new frame replaces the average, which avoids ghosts, and is smoothed along its edges instead.
That also softens quantised shadows and a codec's blocks. Motion is searched for only while much of the
picture shifts, so a fixed camera does not pay for it. Samples are worked on at 15 bits.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from lumalift.stages.analysis.motion import Samples
from lumalift.stages.analysis.noise import Noise
from lumalift.stages.analysis.shared import Analysis
from lumalift.stages.analysis.temporal import Sampler
from lumalift.stages.finite import finite
from lumalift.stages.frame import Floats, Frame, Plane
from lumalift.stages.image import convert
from lumalift.stages.kernels import loops
from lumalift.stages.kernels.reference.denoising import (
    FULL_SHARE,
    LEVEL,
    MOTION_AREA,
    ONE,
    SAMPLE_BITS,
    Depths,
    Thresholds,
)
from lumalift.stages.kernels.reference.merging import MAX_LATER
from lumalift.stages.params import Params
from lumalift.stages.restore import merging
from lumalift.stages.restore.history import PlaneHistory
from lumalift.stages.stage import Context, Stage, stage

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
_MISALIGNMENT = 1.15
"""A moving camera's frames may differ this many times more, as alignment is imperfect. Higher may trail."""
_BLOCK_STEP = 1.5
"""What the steps between a codec's blocks count for, as quantisation steps. Higher loses faint detail."""
_MOTTLE_DETAIL, _FAINT_MOTTLE = 2.2, 2
"""Chroma detail up to this multiple of the mottle, times `chroma`, is smoothed: widely, past these levels."""
_MOTTLE_REACHES, _MAX_REACH_SHARE = (8, 16), 1 / 50
"""The further reaches, and their limit as a share of the plane's shorter side. Higher lets colours bleed."""
_FLAWS_INTERVAL = 0.5
"""Seconds between looks at the source's steps and mottle."""
_SETTLING_SECONDS = 0.5
"""How long a camera must rest before its noise is measured as a fixed camera's."""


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
    lookahead: int = Field(
        default=0,
        ge=0,
        le=MAX_LATER,
        description="Later frames to average with. It is cleaner and slower, and delays live video as much.",
    )


def _bands(noise: Noise, frame: Frame, index: int) -> merging.Bands:
    """How a plane's noise follows its samples. Only luma's does."""
    if index:
        return merging.Bands(0, 1, 1, 1)
    black = frame.scale.black / frame.scale.bin_width
    dark, bright = (
        min(max(round((level + black) * LEVEL), 0), ONE - 1) for level in noise.band_levels.tolist()
    )
    return merging.Bands(dark, max(bright, dark + 1), *noise.band_ratios.tolist())


def _thresholds(fine: float, coarse: float, bands: merging.Bands, lowest_weight: float) -> Thresholds:
    """The motion detector's thresholds, for these deviations of the fine and the coarse noise."""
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
        lowest_weight=round(lowest_weight * ONE),
    )


def _slopes(noise: list[float], step: float, mottle: float, side: int) -> NDArray[np.int16]:
    """Shape (reaches, 2): how fast smoothing fades with detail, where still and where moving."""
    details = [
        [max(deviation * left * deviations, step * per_step, mottle) for deviations in (_STILL, _MOVING)]
        for deviation, left, per_step in zip(noise, _NOISE_LEFT, _STEP_DETAIL, strict=True)
    ]
    # Mottle is wide, so it gets further reaches. They fade in, and cost nothing while it is faint.
    if (strong := min(mottle, 2 * (mottle - _FAINT_MOTTLE * LEVEL))) > 0:
        details += [[strong, strong] for reach in _MOTTLE_REACHES if reach <= _MAX_REACH_SHARE * side]
    return np.array([[max(1, round(FULL_SHARE / max(each, 1))) for each in row] for row in details], np.int16)


class _Flaws(NamedTuple):
    """What the source has besides noise, in the kernels' samples."""

    step: float
    """The height of the steps of quantisation, or of those between a codec's blocks."""
    mottle: float


def _flaws(analysis: Analysis) -> Floats:
    damage = analysis.codec_damage
    step = max(analysis.quantisation_step, _BLOCK_STEP * damage.block_step)
    return np.array([LEVEL * step, LEVEL * damage.mottle])


@stage("denoise", DenoiseParams)
class Denoise(Stage[DenoiseParams]):
    """Removes noise and the steps of quantised shadows; it measures the noise and follows the camera.

    Put it before any gain, which then gets extra bits to work with. `smoothing: 0` makes it spatial alone.
    """

    def __init__(self, params: DenoiseParams) -> None:
        super().__init__(params)
        self.lookahead = params.lookahead if params.smoothing else 0
        self._histories: list[PlaneHistory] = []
        self._flaws = Sampler(params.smoothing or 0, _FLAWS_INTERVAL)
        self._last_moved = -math.inf
        self._warped: Plane | None = None

    def process(self, frame: Frame, context: Context) -> Frame:
        frame, seconds = convert.with_luma_plane(frame), self.params.smoothing or 0
        lowest_weight = 1.0
        if self._histories and seconds:
            lowest_weight = finite(-math.expm1(-context.tick.elapsed / (_AVERAGE_SECONDS * seconds)))
            self._follow(frame, context)
        else:
            self._histories = [PlaneHistory(plane, seconds * _NOISE_SMOOTHING) for plane in frame.planes]
        result = convert.blank_like(replace(frame, fraction_bits=context.fraction_bits))
        flaws = _Flaws(*self._flaws.update(lambda: _flaws(context.analysis), context.tick).tolist())
        for index in range(len(frame.planes)):
            self._denoise_plane(index, frame, result, flaws, lowest_weight, context)
        return result

    def _follow(self, frame: Frame, context: Context) -> None:
        if motion := context.analysis.motion:
            # Refining against the average, and not the last frame, keeps errors from adding up.
            motion = motion.resized(frame.tones.shape).refined(
                Samples.tones_of(frame), self._histories[0].samples
            )
            for history in self._histories:
                history.follow_motion(motion)
            self._last_moved = context.tick.time
        self._histories[0].follow_gain(frame)

    def _aligned_later(self, tones: Samples, context: Context) -> Iterator[Samples]:
        """The later frames' luma, each moved to match this frame's."""
        if self._warped is None:
            self._warped = np.empty((self.lookahead, *tones.plane.shape), np.uint16)
        path = None
        for (frame, later), warped in zip(context.later, self._warped, strict=False):
            theirs = Samples.tones_of(convert.with_luma_plane(frame))
            if back := later.analysis.motion:
                onward = back.resized(tones.plane.shape).reversed()
                path = (path.then(onward) if path else onward).refined(tones, theirs)
            if path:
                path.warp(theirs, warped)
            yield Samples(warped, SAMPLE_BITS) if path else theirs

    def _denoise_plane(
        self, index: int, frame: Frame, result: Frame, flaws: _Flaws, lowest_weight: float, context: Context
    ) -> None:
        params, history, plane = self.params, self._histories[index], frame.planes[index]
        is_moving = context.tick.time - self._last_moved < _SETTLING_SECONDS
        aligned = history.aligned() if is_moving else None
        measured = history.meter.measure(plane, frame.scale, context.mask, context.tick, aligned)
        noise, bands = measured.by_scale.tolist(), _bands(measured, frame, index)
        amount = params.chroma if index else params.luma
        deviations = [max(n * LEVEL * math.sqrt(amount), _STEP_NOISE * flaws.step, 1) for n in noise]
        low, high = convert.working_limits(result)[index]
        depths = Depths(
            frame.depth + frame.fraction_bits,
            result.depth + result.fraction_bits,
            int(low),
            int(high),
            round(params.strength * ONE),
        )
        if index == 0 and params.lookahead:
            before, after = history.renew()
            loops.merge(
                plane,
                (before, *self._aligned_later(Samples.tones_of(frame), context)),
                merging.spectra(deviations, amount, flaws.step * params.steps),
                merging.terms(bands, lowest_weight, is_moving=is_moving),
                depths,
                after,
                history.unpadded(history.weights),
                result.tones,
            )
            return
        fine, medium, coarse = (each * (_MISALIGNMENT if is_moving else 1) for each in deviations)
        mottle = _MOTTLE_DETAIL * amount * flaws.mottle if index else 0
        # Chroma follows the changes found in luma, where they show better.
        luma = self._histories[0]
        loops.denoise(
            plane,
            history.average,
            history.weights,
            luma.unpadded(luma.weights) if index else None,
            _thresholds((fine + medium) / 2, coarse, bands, lowest_weight),
            _slopes([n * LEVEL * amount for n in noise], flaws.step * params.steps, mottle, min(plane.shape)),
            depths,
            result.planes[index],
        )
