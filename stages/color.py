"""The colour modes: which planes a tone operator sees, and how its result goes back into the frame."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lumalift.stages import convert, levels
from lumalift.stages.frame import Floats, Frame, Plane, Scale
from lumalift.stages.kernels import loops
from lumalift.stages.stage import Context, P, Stage
from lumalift.stages.temporal import Smoother

_SUM_LEVELS = 3 * 255
_FINE = Scale(0, 255 * 255, 65535, 255)
"""For results that are only a step on the way to the output."""


@dataclass(frozen=True, slots=True)
class Signal:
    """One plane for an operator to map."""

    plane: Plane
    scale: Scale
    target: Scale
    """The scale of the result."""
    step: int
    """Measuring every this many rows is enough."""
    still: bool


class Operator(ABC):
    """Maps the tones of one plane. It may remember earlier frames."""

    local = True
    fine_bins = False
    """Whether `rgb-ratio` gives it a bin for each value of R+G+B, not one for each level."""

    @abstractmethod
    def __call__(self, signal: Signal, context: Context) -> Plane: ...

    def tone_curve(self) -> Floats | None:
        return None


def output_like(frame: Frame, context: Context) -> Frame:
    """The frame at the precision a stage should give it: extra bits are kept until the last stage."""
    return replace(frame, fraction_bits=0) if context.last and frame.fraction_bits else frame


class ToneStage(Stage[P]):
    """Runs an operator in the colour mode that the parameters name."""

    def __init__(self, params: P, make_operator: Callable[[], Operator]) -> None:
        super().__init__(params)
        self._make_operator = make_operator
        self._operator = make_operator()
        self.local = self._operator.local
        self._floor = Smoother(params.smoothing or 0)

    def process(self, frame: Frame, context: Context) -> Frame:
        mode = self.params.color
        if frame.model == "gray" or mode in ("luma", None):
            return self._luma(convert.with_luma_plane(frame), context)
        floor = self._darkest_level(frame, context)
        if mode in ("rgb-ratio", "hsv"):
            return self._ratio(frame, context, floor, brightest=mode == "hsv")
        rgb = convert.to_rgb(frame, floor)
        result = self._lab(rgb, context) if mode == "lab" else self._channels(rgb, context)
        return convert.conform(result, output_like(frame, context))

    def tone_curve(self) -> Floats | None:
        return self._operator.tone_curve()

    def _darkest_level(self, frame: Frame, context: Context) -> float:
        """RGB cannot go below black, so where real picture does, black is lowered to meet it."""
        if frame.full_range:
            return 0.0
        scale = frame.scale
        counts = levels.histogram(frame.planes[0], scale, context.mask, 4 * levels.row_step(frame))
        darkest = scale.identity()[[levels.used_bins(counts, scale).start]]
        return float(self._floor.update(darkest, context.tick)[0])

    def _luma(self, frame: Frame, context: Context) -> Frame:
        like = output_like(frame, context)
        luma = self._operator(_signal(frame, frame.planes[0], frame.scale, like.scale), context)
        return replace(like, planes=(luma, *(convert.shifted(c, frame, like) for c in frame.planes[1:])))

    def _ratio(self, frame: Frame, context: Context, floor: float, brightest: bool) -> Frame:
        white = _SUM_LEVELS * (4 if frame.depth == 8 else 16)
        steps = _SUM_LEVELS if self._operator.fine_bins and not brightest else 255
        to_rgb = convert.rgb_from_stored(frame, floor)[:3].astype(np.float32)
        before = np.empty(frame.planes[0].shape, np.uint16)
        loops.intensity(frame.planes, to_rgb, before, brightest, white)
        after = self._operator(_signal(frame, before, Scale(0, white, white, white / steps), _FINE), context)

        result = convert.blank_like(output_like(frame, context))
        zeros, spans = convert.zeros_and_spans(frame, floor)
        new_zeros, new_spans = convert.zeros_and_spans(result)
        terms = np.column_stack([zeros, new_spans / spans, new_zeros, convert.limits(result)])
        loops.scale_ratio(
            frame.planes, to_rgb, before, after, terms.astype(np.float32), result.planes, white / _FINE.white
        )
        return result

    @cached_property
    def _channel_operators(self) -> list[Operator]:
        """Green has the main operator, so that its curve stands for the stage."""
        return [self._make_operator(), self._operator, self._make_operator()]

    def _channels(self, rgb: Frame, context: Context) -> Frame:
        signals = (_signal(rgb, plane, rgb.scale, rgb.scale) for plane in rgb.planes)
        planes = (run(signal, context) for run, signal in zip(self._channel_operators, signals, strict=True))
        return replace(rgb, planes=tuple(planes))

    def _lab(self, rgb: Frame, context: Context) -> Frame:
        import cv2

        scale = replace(rgb.scale, rounding=0.5)
        lab = np.asarray(cv2.cvtColor(scale.decode(cv2.merge(rgb.planes)), cv2.COLOR_RGB2Lab), np.float32)
        lightness = _signal(rgb, _FINE.encode(lab[..., 0] / 100), _FINE, _FINE)
        lab[..., 0] = 100 * _FINE.decode(self._operator(lightness, context))
        result = scale.encode(np.asarray(cv2.cvtColor(lab, cv2.COLOR_Lab2RGB), np.float32))
        return replace(rgb, planes=tuple(cv2.split(result)))


def _signal(frame: Frame, plane: Plane, scale: Scale, target: Scale) -> Signal:
    return Signal(plane, scale, target, levels.row_step(frame), frame.time is None)
