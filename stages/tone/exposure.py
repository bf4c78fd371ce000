"""Automatic exposure whose gain follows how much real picture the shadows hold.

One curve serves the whole picture, with a soft shoulder and fixed black and white. The metering leans toward
the highlights and leaves out lamps. The gain stops at `max_gain`, at the limits in `analysis/gain_limits.py`,
and before a lit subject loses its detail. It adapts over twice the smoothing time, so that a passer-by
changes little, and falls faster while the whole picture brightens, so that nothing burns out.
"""

from dataclasses import replace

import numpy as np
from pydantic import Field

from lumalift.stages.analysis import gain_limits, noise
from lumalift.stages.analysis.lighting import black_cast
from lumalift.stages.analysis.temporal import DoubleSmoother, Sampler, Tick, Transition
from lumalift.stages.frame import DIFFUSE_WHITE, Floats, Frame, Plane
from lumalift.stages.image import convert, levels
from lumalift.stages.image.curved import Curved, applied
from lumalift.stages.params import Params
from lumalift.stages.stage import Context, Stage, stage
from lumalift.stages.tone.curves.exposure import exposure_curve, lifted_shadows, lowered_black
from lumalift.stages.tone.methods import even_steps
from lumalift.stages.tone.modes import output_like

# Levels are on 0..1 unless they are called 8-bit. A pair is a ramp: no effect at the first value, and the
# full effect at the second.

_GRID = 12, 16
"""Rows and columns of the blocks in which the subject is sought. More would find smaller subjects."""
_INTERVAL = 0.3
"""Seconds between new curves. Shorter follows the light sooner, and costs time."""
_HISTOGRAM_SMOOTHING, _CURVE_SMOOTHING = 0.8, 1.2
"""Multiples of `smoothing`. The curve's is long, so that a passer-by does not make the picture pump."""
_SETTLING_SECONDS, _SETTLING_SPEED = (3, 1), 3
"""Ramp over a scene's age, and how many times faster the curve then adapts."""
_METERED_ROWS, _METERED_PIXELS = 60, 30_000
"""At least so much of a video frame is metered. Less lets the curve tremble."""
_INVISIBLE_CHANGE = 0.02 / 255
"""A curve that moves no level by this much is left out, so that good footage passes untouched."""
_SHADOW, _DROWNS_ROUNDING = 0.03, 4
"""After this much gain on this level, the source's own steps dwarf rounding, and whole levels are faster."""
_ROUNDING_NOISE = 1e-9
"""Curves that differ by less are the same curve, as they are while the picture stands still."""
_TINY = 1e-3
"""Keeps ratios finite at black."""

_SUBJECT_QUANTILE, _BACKGROUND_QUANTILE = 0.3, 0.85
"""Which blocks, from dark to bright, stand for the subject and for the background."""
_SUBJECT_LEVEL = 0.26
"""What a backlit subject is lifted toward. Higher shows it better and flattens the picture."""
_BRIGHT_BACKGROUND = 0.45, 0.7
"""Ramp over the background's level: how surely a dark subject is backlit."""
_MAX_BACKLIGHT_GAIN = 3
"""The most that a backlit subject is lifted by, on top of the exposure."""
_BACKLIGHT_SHARE = 0.75
"""How much of the way to `_SUBJECT_LEVEL`, in stops, `backlight: 1` goes."""
_BLACK_RECOVERY = 0, 0.1
"""Ramp over the curve's largest lift: how far black's level and colour are corrected."""

_CAST_IF_CRUSHED = 0, 0.6
"""Ramp over the crushed share: how much of black's colour is taken for a codec's rounding."""
_COLOR_FADE_START_IF_CRUSHED = 2
"""Quantisation steps above black below which crushed shadows get no more colour."""
_COLOR_FADE_END, _COLOR_FADE_EXTRA_IF_CRUSHED = 7, 4
"""Steps above black from which colour follows the gain fully. Higher leaves shadows greyer."""


class ExposureParams(Params):
    target: float = Field(
        default=0.48,
        ge=0.1,
        le=0.8,
        description="About the mean level that dark footage is lifted to. Too much looks washed out.",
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


def _subject_and_background(frame: Frame, mask: Plane | None) -> tuple[float, float]:
    """The level of the darker tones toward the centre, and that of the brighter tones anywhere."""
    blocks = np.maximum(levels.thumbnail(frame.tones, frame.scale, *_GRID), 0)
    weights = levels.coverage(mask, blocks.shape)
    rows, columns = blocks.shape
    centre_weights = np.outer(np.hanning(rows + 2)[1:-1], np.hanning(columns + 2)[1:-1])
    order = np.argsort(blocks, axis=None, kind="stable")

    def quantile(share: float, weights: Floats) -> float:
        running = weights.ravel()[order].cumsum()
        return float(np.interp(share * running[-1], running, blocks.ravel()[order])) / 255

    return quantile(_SUBJECT_QUANTILE, weights * centre_weights), quantile(_BACKGROUND_QUANTILE, weights)


def _backlight_gain(subject: float, background: float, amount: float) -> float:
    """The extra gain for a subject at this level: 1 unless it is dark and the background is bright."""
    wanted = _SUBJECT_LEVEL * max(amount, 1) ** 0.5
    backlit = levels.ease(background, *_BRIGHT_BACKGROUND) * levels.ease(subject, wanted, wanted / 2)
    full_gain = min(wanted / subject, _MAX_BACKLIGHT_GAIN)
    return float(full_gain ** min(_BACKLIGHT_SHARE * amount * float(backlit), 1))


@stage("exposure", ExposureParams)
class Exposure(Stage[ExposureParams]):
    """Lifts dark and backlit footage, rolls off its highlights and keeps black black.

    Well-exposed footage is left alone. Colour follows the gain but fades out toward black.
    """

    local = False

    def __init__(self, params: ExposureParams) -> None:
        super().__init__(params)
        seconds = params.smoothing or 0
        self._counts = DoubleSmoother[Floats](seconds * _HISTOGRAM_SMOOTHING)
        self._tables = Sampler[Floats](seconds * _CURVE_SMOOTHING, _INTERVAL)
        self._too_bright = False
        self._age = 0.0
        self._full_change: Floats | None = None
        """What the last frame would have had added to each level, at full strength."""
        self._last: tuple[Floats, Floats] | None = None
        """The last frame's curve: each bin's level before and after."""

    def process(self, frame: Frame, context: Context) -> Frame:
        return applied(self.compose(frame, context))

    def compose(self, picture: Frame | Curved, context: Context) -> Frame | Curved:
        frame = convert.with_luma_plane(applied(picture))
        sparsest = min(frame.height // _METERED_ROWS, frame.tones.size // _METERED_PIXELS)
        row_step = 1 if frame.photo else max(1, sparsest)
        counts = levels.histogram(frame.tones, frame.scale, context.mask, row_step)
        tick = self._settling(context.tick)
        counts = self._counts.update_checked(counts, tick.at_adaptation_speed())
        tick = tick.at_adaptation_speed() if self._too_bright else tick
        tables = self._tables.update(lambda: self._measure(counts, frame, context), tick)
        x = frame.scale.identity()
        change, gains, cast = tables[: len(x)], tables[len(x) : -2], tables[-2:]
        self._full_change = change
        if (strength := self.params.strength) < 1:
            change, gains, cast = strength * change, 1 + strength * (gains - 1), strength * cast
        curve = x + change
        self._last = x, curve
        if np.abs(change).max() < _INVISIBLE_CHANGE:
            return picture
        source = context.analysis.frame
        # RGB needs the extra bits for its way back, and so do a LUT's sample colours, which come with some.
        needs_bits = source.model == "rgb" or source.fraction_bits
        rounds = not needs_bits and np.interp(_SHADOW, x, change) > (_DROWNS_ROUNDING - 1) * _SHADOW
        like = frame.with_planes(frame.planes, 0) if rounds else output_like(frame, context)
        return Curved(frame, like, curve, gains, cast)

    def tone_curve(self) -> Floats | None:
        return None if self._last is None else np.interp(even_steps(), *self._last)

    def _settling(self, tick: Tick) -> Tick:
        """The tick, sped up early in a scene, so that an unusual first frame leaves no long drift."""
        if tick.transition is Transition.CONTINUE:
            self._age += tick.elapsed
        if self._age >= _SETTLING_SECONDS[0]:
            return tick
        speed = 1 + (_SETTLING_SPEED - 1) * float(levels.ease(self._age, *_SETTLING_SECONDS))
        return replace(tick, elapsed=tick.elapsed * speed)

    def _measure(self, counts: Floats, frame: Frame, context: Context) -> Floats:
        """In one row: what to add to each bin's level, what to multiply its chroma by, and black's colour."""
        x = frame.scale.identity()
        change = self._level_change(counts, frame, context)
        if self._full_change is not None:
            self._too_bright = bool((self._full_change - change).mean() > _ROUNDING_NOISE)
        if frame.model == "gray" or not change.any():
            return np.concatenate([change, np.ones_like(x), np.zeros(2)])
        crushed = levels.ease(context.analysis.crushed_share, *_CAST_IF_CRUSHED)
        share = crushed * levels.ease(change.max(), *_BLACK_RECOVERY)
        cast = share * black_cast(frame, context.mask)
        return np.concatenate([change, self._chroma_gains(x + change, frame, context), cast])

    def _chroma_gains(self, curve: Floats, frame: Frame, context: Context) -> Floats:
        x, crushed = frame.scale.identity(), context.analysis.crushed_share
        # Crushed chroma is a code or two off grey, which any gain turns purple or green.
        fade = levels.ease(
            255 * x / context.analysis.quantisation_step,
            _COLOR_FADE_START_IF_CRUSHED * crushed,
            _COLOR_FADE_END + _COLOR_FADE_EXTRA_IF_CRUSHED * crushed,
        )
        luma_gains = np.maximum(curve - np.interp(0, x, curve), _TINY) / np.maximum(x, _TINY)
        return np.asarray(1 + fade * (luma_gains**self.params.saturation - 1))

    def _level_change(self, counts: Floats, frame: Frame, context: Context) -> Floats:
        """Shape (bins,): what to add to each bin's level at full strength."""
        analysis, white = context.analysis, DIFFUSE_WHITE[frame.transfer]
        max_gain = min(
            self.params.max_gain,
            gain_limits.by_quantisation(analysis),
            gain_limits.by_structure(frame, context.mask),
            float(gain_limits.by_noise(noise.frame_noise(frame, context.mask).deviation)),
        )
        stored = np.minimum(frame.scale.identity() / white, 1)
        black = lowered_black(counts, stored)
        x = np.maximum((stored - black) / (1 - black), 0)
        crushed = analysis.crushed_share * analysis.quantisation_step
        curve = exposure_curve(counts, x, self.params.target, max_gain, crushed)
        if self.params.backlight:
            subject, background = _subject_and_background(frame, context.mask)
            subject = max(float(np.interp(subject / white, x, curve)), _TINY)
            lift = _backlight_gain(subject, background / white, self.params.backlight)
            curve = lifted_shadows(curve, subject, min(lift, max_gain))
        change = curve - x
        black_recovery = (x - stored) * levels.ease(change.max(), *_BLACK_RECOVERY)
        return np.asarray(white * (change + black_recovery))
