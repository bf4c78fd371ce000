"""The colour modes: which planes a tone operator sees, and how its result goes back into the frame."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lumalift.stages.analysis.temporal import Smoother
from lumalift.stages.buffers import new_plane
from lumalift.stages.frame import DIFFUSE_WHITE, Floats, Frame, Plane, Scale
from lumalift.stages.image import convert, levels
from lumalift.stages.kernels import loops
from lumalift.stages.stage import Context, P, Stage

_MIN_STRENGTH = 0.002
"""A stage this weak is skipped, so that the frame passes untouched."""
_SUM_LEVELS = 3 * 255
"""The steps of R+G+B at 8 bits."""
_SUBSTEPS_8_BIT, _SUBSTEPS_DEEP = 4, 16
"""How finely each of those is divided in the intensity plane. Fewer would show as bands."""
_FLOOR_ROW_THINNING = 4
"""The darkest level is sought on this many times fewer rows than a histogram has."""
_FINE = Scale(0, 255 * 255, 65535, 255)
"""For results that are only a step on the way to the output."""


@dataclass(frozen=True, slots=True)
class Signal:
    """One plane for an operator to map."""

    plane: Plane
    scale: Scale
    target: Scale
    """The scale of the result."""
    row_step: int
    """Measuring every this many rows is enough."""
    photo: bool
    strength: float
    diffuse_white: float

    def mixed(self, curves: Floats) -> Floats:
        """Curves by bin, at this strength. HDR stays as it is from diffuse white up: more would dazzle."""
        if self.strength == 1 and self.diffuse_white == 1:
            return curves
        x = self.scale.identity().astype(curves.dtype)
        if self.diffuse_white < 1:
            kept = levels.ease(x, self.diffuse_white / 2, self.diffuse_white)
            curves = np.maximum.accumulate(kept * x + (1 - kept) * np.minimum(curves, self.diffuse_white), -1)
        return np.asarray(x + self.strength * (curves - x))


def _signal(frame: Frame, plane: Plane, scale: Scale, target: Scale, context: Context) -> Signal:
    white = DIFFUSE_WHITE[frame.transfer]
    return Signal(plane, scale, target, levels.row_step(frame), frame.photo, context.strength, white)


class Operator(ABC):
    """Maps the tones of one plane. It may remember earlier frames."""

    local = True
    max_gain = math.inf
    fine_bins = False
    """Whether `rgb-ratio` gives it a bin for each value of R+G+B, not one for each level."""

    @abstractmethod
    def __call__(self, signal: Signal, context: Context) -> Plane: ...

    def tone_curve(self) -> Floats | None:
        return None


def output_like(frame: Frame, context: Context) -> Frame:
    """The frame at the precision that a stage should give it: fraction bits are kept while gain follows."""
    return frame.with_planes(frame.planes, 0) if frame.fraction_bits and not context.fraction_bits else frame


class ToneStage(Stage[P]):
    """Runs an operator in the colour mode that the parameters name."""

    def __init__(self, params: P, make_operator: Callable[[], Operator]) -> None:
        super().__init__(params)
        self._operators: defaultdict[int, Operator] = defaultdict(make_operator)
        """By channel. Green's is the one that the other colour modes use, so it stands for the stage."""
        self.local = self._operator.local
        self._max_gain = self._operator.max_gain
        self._floor = Smoother[Floats](params.smoothing or 0)

    @property
    def _operator(self) -> Operator:
        return self._operators[1]

    def process(self, frame: Frame, context: Context) -> Frame:
        if context.strength < _MIN_STRENGTH:
            self._operators.clear()
            return frame
        if self.params.adaptive_share:
            context = replace(context, tick=context.tick.at_adaptation_speed())
        mode = self.params.color
        if frame.model == "gray" or mode in ("luma", None):
            return self._luma(convert.with_luma_plane(frame), context)
        floor = self._darkest_level(frame, context)
        if mode in ("rgb-ratio", "hsv"):
            return self._ratio(frame, context, floor, brightest=mode == "hsv")
        rgb = convert.to_rgb(frame, floor)
        result = self._lab(rgb, context) if mode == "lab" else self._channels(rgb, context)
        return convert.conform(result, output_like(frame, context))

    def max_gain(self, strength: float) -> float:
        return 1.0 if strength < _MIN_STRENGTH else 1 + strength * (self._max_gain - 1)

    def tone_curve(self) -> Floats | None:
        return self._operator.tone_curve()

    def _darkest_level(self, frame: Frame, context: Context) -> float:
        """RGB cannot go below black, so where real picture does, black is lowered to meet it."""
        if frame.full_range:
            return 0.0
        scale = frame.scale
        row_step = _FLOOR_ROW_THINNING * levels.row_step(frame)
        counts = levels.histogram(frame.planes[0], scale, context.mask, row_step)
        darkest = scale.identity()[[levels.used_bins(counts, scale).start]]
        return float(self._floor.update(darkest, context.tick)[0])

    def _luma(self, frame: Frame, context: Context) -> Frame:
        like = output_like(frame, context)
        luma = self._operator(_signal(frame, frame.planes[0], frame.scale, like.scale, context), context)
        chroma = (convert.shifted(frame, index, like) for index in range(1, len(frame.planes)))
        return like.with_planes((luma, *chroma))

    def _ratio(self, frame: Frame, context: Context, floor: float, brightest: bool) -> Frame:
        white = _SUM_LEVELS * (_SUBSTEPS_8_BIT if frame.depth == 8 else _SUBSTEPS_DEEP)
        steps = _SUM_LEVELS if self._operator.fine_bins and not brightest else 255
        to_rgb = convert.rgb_from_stored(frame, floor)[:3].astype(np.float32)
        before = new_plane(frame.planes[0].shape, np.uint16)
        loops.intensity(frame.planes, to_rgb if brightest else np.tile(to_rgb.mean(0), (3, 1)), before, white)
        signal = _signal(frame, before, Scale(0, white, white, white / steps), _FINE, context)
        after = self._operator(signal, context)

        result = convert.blank_like(output_like(frame, context))
        zeros, spans = convert.zeros_and_spans(frame, floor)
        new_zeros, new_spans = convert.zeros_and_spans(result)
        terms = np.column_stack([zeros, new_spans / spans, new_zeros, convert.limits(result)])
        loops.scale_ratio(
            frame.planes, to_rgb, before, after, terms.astype(np.float32), result.planes, white / _FINE.white
        )
        return result

    def _channels(self, rgb: Frame, context: Context) -> Frame:
        signals = [_signal(rgb, plane, rgb.scale, rgb.scale, context) for plane in rgb.planes]
        return replace(rgb, planes=tuple(self._operators[i](signals[i], context) for i in range(3)))

    def _lab(self, rgb: Frame, context: Context) -> Frame:
        import cv2

        scale = replace(rgb.scale, rounding=0.5)
        lab = np.asarray(cv2.cvtColor(scale.decode(cv2.merge(rgb.planes)), cv2.COLOR_RGB2Lab), np.float32)
        lightness = _signal(rgb, _FINE.encode(lab[..., 0] / 100), _FINE, _FINE, context)
        lab[..., 0] = 100 * _FINE.decode(self._operator(lightness, context))
        result = scale.encode(np.asarray(cv2.cvtColor(lab, cv2.COLOR_Lab2RGB), np.float32))
        return replace(rgb, planes=tuple(cv2.split(result)))
