"""Automatic exposure whose gain follows how much real picture the shadows hold."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pydantic import Field

from lumalift.stages.analysis import noise
from lumalift.stages.analysis.temporal import Sampler, Smoother
from lumalift.stages.frame import DIFFUSE_WHITE, Floats, Frame
from lumalift.stages.image import convert, levels
from lumalift.stages.image.recolor import recolored
from lumalift.stages.params import Params
from lumalift.stages.stage import Context, Stage, stage
from lumalift.stages.tone.curves.exposure import exposure_curve, lifted_shadows, lowered_black
from lumalift.stages.tone.methods import even_steps
from lumalift.stages.tone.modes import output_like

_GRID = 12, 16
_INTERVAL = 0.3
_GAIN_IF_DITHERED, _GAIN_IF_CRUSHED = 64, 7.5
"""What 8-bit shadows can bear when noise dithers their levels, and when a codec has flattened them."""
_SUBJECT_LEVEL = 0.26
_UNSEEN = 0.02 / 255
_ROUNDING_NOISE = 1e-9
"""Curves that differ by less are the same curve, as they are while the picture stands still."""
_VISIBLE_GRAIN = 14
"""The noise, in levels, that the gain may leave."""


class ExposureParams(Params):
    target: float = Field(
        default=0.48,
        ge=0.1,
        le=0.8,
        description="Mean level for a dark photo; video gets a little less. Too much looks washed out.",
    )
    max_gain: float = Field(
        default=64, ge=1, le=256, description="Largest gain; noisy or crushed shadows get less by themselves."
    )
    backlight: float = Field(
        default=1, ge=0, le=2, description="Lift for a dark subject before a bright background."
    )
    saturation: float = Field(
        default=0.8, ge=0, le=1.2, description="How far colour follows the gain: 0 not at all, 1 fully."
    )


class Survey(NamedTuple):
    """What a histogram cannot tell."""

    crushed: float
    step: float
    grain: float
    structure: float
    """In levels: near 0 for a lens cap, whatever its noise."""
    subject: float
    """The darker tones toward the centre, on 0..1."""
    background: float


def _survey(frame: Frame, context: Context) -> Survey:
    blocks = np.maximum(levels.thumbnail(frame.tones, frame.scale, *_GRID), 0)
    weights = levels.coverage(context.mask, blocks.shape)
    mean = float(np.average(blocks, weights=weights))
    spread = float(np.sqrt(np.average((blocks - mean) ** 2, weights=weights)))
    centre = np.outer(*(np.hanning(size + 2)[1:-1] for size in blocks.shape))
    order = np.argsort(blocks, axis=None, kind="stable")

    def quantile(share: float, weights: Floats) -> float:
        running = weights.ravel()[order].cumsum()
        return float(np.interp(share * running[-1], running, blocks.ravel()[order])) / 255

    return Survey(
        crushed=context.analysis.crushed_share,
        step=context.analysis.quantisation_step,
        grain=noise.NoiseMeter(0).measure(frame.tones, frame.scale, context.mask, context.tick)[0],
        structure=spread + max(mean - 18, 0) / 4,
        subject=quantile(0.3, weights * centre),
        background=quantile(0.85, weights),
    )


@stage("exposure", ExposureParams)
class Exposure(Stage[ExposureParams]):
    """Lifts dark and backlit footage, rolls off its highlights and keeps black black.

    Well-exposed footage is left alone. Colour follows the gain but fades out toward black.
    """

    local = False

    def __init__(self, params: ExposureParams) -> None:
        super().__init__(params)
        self._counts = Smoother((params.smoothing or 0) / 2)
        self._tables = Sampler(
            (params.smoothing or 0) * 3 / 2, _INTERVAL
        )  # slow, so that a passer-by has little say
        self._too_bright = False
        self._last: tuple[Floats, Floats] | None = None

    def process(self, frame: Frame, context: Context) -> Frame:
        original, frame = frame, convert.with_luma_plane(frame)
        counts = levels.histogram(frame.tones, frame.scale, context.mask, 4 * levels.row_step(frame) - 3)
        counts = self._counts.update(counts, context.tick.at_adaptation_speed())
        tick = context.tick.at_adaptation_speed() if self._too_bright else context.tick
        change, gains = self._tables.update(lambda: self._measure(counts, frame, context), tick)
        x = frame.scale.identity()
        self._last = x, x + change
        if np.abs(change).max() < _UNSEEN:
            return original
        like = output_like(frame, context)
        luma = levels.mapped(frame.tones, levels.per_value(x + change, frame.scale), like.scale)
        return replace(like, planes=(luma, *recolored(frame, like, gains)))

    def tone_curve(self) -> Floats | None:
        return None if self._last is None else np.interp(even_steps(), *self._last)

    def _measure(self, counts: Floats, frame: Frame, context: Context) -> Floats:
        """For each bin, what to add to its level and what to multiply its chroma by."""
        survey, x = _survey(frame, context), frame.scale.identity()
        change = self.params.strength * self._change(counts, survey, frame)
        self._too_bright = self._last is not None and bool(
            (self._last[1] - x - change).mean() > _ROUNDING_NOISE
        )
        # Crushed chroma is a code or two off grey, which any gain turns purple or green.
        fade = levels.ease(255 * x / survey.step, 3 * survey.crushed, 3 + 14 * survey.crushed)
        lift = np.maximum(x + change - np.interp(0, x, x + change), 1e-3) / np.maximum(x, 1e-3)
        gains = 1 + fade * (lift**self.params.saturation - 1)
        return np.array([change, gains])

    def _change(self, counts: Floats, survey: Survey, frame: Frame) -> Floats:
        crushed_gain = _GAIN_IF_CRUSHED / survey.step
        max_gain = min(
            self.params.max_gain,
            1 / ((1 - survey.crushed) / _GAIN_IF_DITHERED + survey.crushed / crushed_gain),
            max(1, _VISIBLE_GRAIN / max(survey.grain, 1e-3)),
            1 + 15 * max(survey.structure - 0.2, 0),
        )
        white = DIFFUSE_WHITE[frame.transfer]
        stored = np.minimum(frame.scale.identity() / white, 1)
        black = lowered_black(counts, stored)
        x = np.maximum((stored - black) / (1 - black), 0)
        curve = exposure_curve(counts, x, self.params.target, max_gain, photo=frame.photo)
        subject = max(float(np.interp(survey.subject / white, x, curve)), 1e-3)
        backlight = self.params.backlight
        wanted = _SUBJECT_LEVEL * max(backlight, 1) ** 0.5
        backlit = levels.ease(survey.background / white, 0.45, 0.7) * levels.ease(subject, wanted, wanted / 2)
        lift = min(wanted / subject, 3) ** min(0.75 * backlight * float(backlit), 1)
        change = lifted_shadows(curve, subject, min(lift, max_gain)) - x
        return np.asarray(white * (change + (x - stored) * levels.ease(change.max(), 0, 0.1)))
