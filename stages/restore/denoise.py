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
from lumalift.stages.analysis.temporal import Sampler, Schedule
from lumalift.stages.finite import finite
from lumalift.stages.frame import Floats, Frame, Plane
from lumalift.stages.image import convert
from lumalift.stages.kernels import loops
from lumalift.stages.kernels.reference.denoising import (
    LEVEL,
    ONE,
    SAMPLE_BITS,
    Depths,
    Thresholds,
)
from lumalift.stages.kernels.reference.merging import MAX_LATER
from lumalift.stages.params import Params
from lumalift.stages.restore import merging, thresholds
from lumalift.stages.restore.history import PlaneHistory
from lumalift.stages.stage import Context, Stage, stage

_STEP_NOISE = 0.3
"""What a quantisation step counts for as noise between frames."""
_NOISE_SMOOTHING = 0.5
"""The multiple of `smoothing` over which the measured noise is averaged. Shorter lets the grain pump."""
_AVERAGE_SECONDS = 0.5
"""The running average's time constant, in multiples of `smoothing`. Longer is cleaner, and may trail."""
_MISALIGNMENT = 1.15
"""A moving camera's frames may differ this many times more, as alignment is imperfect. Higher may trail."""
_BLOCK_STEP = 1.5
"""What the steps between a codec's blocks count for, as quantisation steps. Higher loses faint detail."""
_MOTTLE_DETAIL = 2.2
"""Chroma detail up to this multiple of the mottle, times `chroma`, is smoothed."""
_TUNING_INTERVAL = 0.25
"""Seconds between new settings for the kernels, which follow averages that change slowly."""
_FLAWS_INTERVAL = 1.0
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


class _Flaws(NamedTuple):
    """What the source has besides noise, in the kernels' samples."""

    step: float
    """The height of the steps of quantisation, or of those between a codec's blocks."""
    mottle: float


def _flaws(analysis: Analysis) -> Floats:
    damage = analysis.codec_damage
    step = max(analysis.quantisation_step, _BLOCK_STEP * damage.block_step)
    return np.array([LEVEL * step, LEVEL * damage.mottle])


class _Tuning(NamedTuple):
    """The kernels' settings for one plane."""

    depths: Depths
    bands: merging.Bands
    thresholds: Thresholds
    slopes: NDArray[np.int16]
    spectra: Floats | None
    """For a plane that is merged with later frames."""


@stage("denoise", DenoiseParams)
class Denoise(Stage[DenoiseParams]):
    """Removes noise and the steps of quantised shadows; it measures the noise and follows the camera.

    Put it before any gain, which then gets extra bits to work with. `smoothing: 0` makes it spatial alone.
    """

    def __init__(self, params: DenoiseParams) -> None:
        super().__init__(params)
        self.lookahead = params.lookahead if params.smoothing else 0
        self._histories: list[PlaneHistory] = []
        self._flaws = Sampler[Floats](params.smoothing or 0, _FLAWS_INTERVAL)
        self._schedule = Schedule(min(_TUNING_INTERVAL, params.smoothing or 0), relaxes=False)
        self._tunings: list[_Tuning] = []
        self._tuned_for: object = None
        self._since_tuned = 0.0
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
        result = convert.blank_like(frame, context.fraction_bits)
        is_moving = context.tick.time - self._last_moved < _SETTLING_SECONDS
        luma = self._histories[0]
        for index, tuning in enumerate(self._current_tunings(frame, result, is_moving, context)):
            plane, history, out = frame.planes[index], self._histories[index], result.planes[index]
            if tuning.spectra is not None:
                before, after = history.renew()
                aligned = before, *self._aligned_later(Samples.tones_of(frame), context)
                terms = merging.terms(tuning.bands, lowest_weight, is_moving=is_moving)
                weights = history.unpadded(history.weights)
                loops.merge(plane, aligned, tuning.spectra, terms, tuning.depths, after, weights, out)
                continue
            # Chroma follows the changes found in luma, where they show better.
            guide = luma.unpadded(luma.weights) if index else None
            limits = tuning.thresholds._replace(lowest_weight=round(lowest_weight * ONE))
            loops.denoise(
                plane, history.average, history.weights, guide, limits, tuning.slopes, tuning.depths, out
            )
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

    def _current_tunings(
        self, frame: Frame, result: Frame, is_moving: bool, context: Context
    ) -> list[_Tuning]:
        """The meters run only when the tunings are renewed, and are told of all the time in between."""
        self._since_tuned += context.tick.elapsed
        conditions = is_moving, frame.fraction_bits, result.fraction_bits, self.params.strength
        if conditions != self._tuned_for or self._schedule.is_due(context.tick):
            context = replace(context, tick=replace(context.tick, elapsed=self._since_tuned))
            flaws = _Flaws(*self._flaws.update(lambda: _flaws(context.analysis), context.tick).tolist())
            self._tunings = [
                self._tuning(index, frame, result, flaws, is_moving, context)
                for index in range(len(frame.planes))
            ]
            self._tuned_for, self._since_tuned = conditions, 0.0
            self._schedule.mark_done(context.tick)
        return self._tunings

    def _tuning(
        self, index: int, frame: Frame, result: Frame, flaws: _Flaws, is_moving: bool, context: Context
    ) -> _Tuning:
        params, history, plane = self.params, self._histories[index], frame.planes[index]
        aligned = history.aligned() if is_moving else None
        measured = history.meter.measure(plane, frame.scale, context.mask, context.tick, aligned)
        noise, bands = measured.by_scale.tolist(), _bands(measured, frame, index)
        amount, step = params.chroma if index else params.luma, flaws.step * params.steps
        deviations = [max(n * LEVEL * math.sqrt(amount), _STEP_NOISE * flaws.step, 1) for n in noise]
        fine, medium, coarse = (each * (_MISALIGNMENT if is_moving else 1) for each in deviations)
        mottle = _MOTTLE_DETAIL * amount * flaws.mottle if index else 0
        low, high = convert.working_limits(result)[index].tolist()
        bits, out_bits = (each.depth + each.fraction_bits for each in (frame, result))
        return _Tuning(
            Depths(bits, out_bits, int(low), int(high), round(params.strength * ONE)),
            bands,
            thresholds.for_motion((fine + medium) / 2, coarse, bands),
            thresholds.slopes([n * LEVEL * amount for n in noise], step, mottle, min(plane.shape)),
            merging.spectra(deviations, amount, step) if index == 0 and params.lookahead else None,
        )
