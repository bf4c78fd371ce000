"""Global methods: measure, smooth, make a curve, apply it. A method supplies only the curve."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from lumalift.stages.analysis.temporal import Smoother, Transition
from lumalift.stages.finite import finite
from lumalift.stages.frame import LEVELS, Floats, Plane, Scale, clipped
from lumalift.stages.image import levels
from lumalift.stages.params import HistogramParams, Params
from lumalift.stages.stage import Context, P, StageType, register
from lumalift.stages.tone.modes import Operator, Signal, ToneStage

H = TypeVar("H", bound=HistogramParams)
Curve = Callable[[Floats], Floats]

_FADED = 0.25
"""A smoothed count never quite reaches zero; below this a level is empty."""


def even_steps(count: int = LEVELS) -> Floats:
    """0..1 in `count` levels, which is also the curve that changes nothing."""
    return np.arange(count) / max(count - 1, 1)


def limit_slope(curve: Floats, max_slope: float) -> Floats:
    """Flatten what is steeper than `max_slope`, and give the range that this frees to the other levels."""
    limit = max_slope / (len(curve) - 1)
    rises = np.diff(np.clip(curve, 0, 1), prepend=0)
    excess = np.maximum(rises - limit, 0).sum()
    if excess < 1e-9:
        return curve
    rises = np.minimum(rises, limit)
    # Raise all rises by one amount, each only as far as the limit; `taken` is what each such amount uses.
    room = np.sort(np.concatenate([[0], limit - rises[1:]]))
    taken = room.cumsum() + room * np.arange(len(room))[::-1]
    rises[1:] = np.minimum(rises[1:] + np.interp(excess, taken, room), limit)
    return rises.cumsum()


def method_curve(method: Callable[[Floats, H], Floats], counts: Floats, params: H) -> Floats:
    """A method's curve, with the rules that all methods share."""
    if np.count_nonzero(counts) < 2:
        return even_steps(len(counts))
    curve = clipped(finite(method(counts, params)))
    return curve if params.max_slope is None else limit_slope(curve, params.max_slope)


class HistogramOperator(Operator):
    """Applies the curve that a method makes of the smoothed histogram.

    Half of the time constant goes to the histogram and half to the curve, because methods jump:
    one dark passer-by moves PAE's first knot however little it weighs in the histogram.
    """

    local = False

    def __init__(self, curve: Curve, params: Params, fine_bins: bool = False) -> None:
        self.fine_bins = fine_bins
        self._curve = curve
        seconds = (params.smoothing or 0) / 2
        self._counts, self._curves = Smoother[Floats](seconds), Smoother[Floats](seconds)
        self._last: tuple[Scale, Floats] | None = None

    def __call__(self, signal: Signal, context: Context) -> Plane:
        scale = signal.scale
        if self._last is None or context.tick.transition is not Transition.HOLD:
            self._last = scale, signal.mixed(self._smoothed_curve(signal, context))
        return levels.mapped(signal.plane, levels.table_of(self._last[1], scale, signal.target))

    def _smoothed_curve(self, signal: Signal, context: Context) -> Floats:
        scale = signal.scale
        counts = levels.histogram(signal.plane, scale, context.mask, signal.row_step)
        counts = self._counts.update(counts, context.tick)
        counts = np.where(counts < _FADED, 0, counts)
        bins = levels.used_bins(counts, scale)
        inside = self._curve(levels.folded(counts, bins))
        return self._curves.update(inside.take(np.arange(scale.bins) - bins.start, mode="clip"), context.tick)

    def tone_curve(self) -> Floats | None:
        if self._last is None:
            return None
        scale, curve = self._last
        resampled: Floats = np.interp(even_steps(), scale.identity(), curve)
        return resampled


class FixedOperator(Operator):
    """Applies a curve that does not depend on the picture."""

    local = False

    def __init__(self, curve: Curve) -> None:
        self._curve = curve
        self._tables: dict[tuple[Scale, Scale], Plane] = {}

    def __call__(self, signal: Signal, context: Context) -> Plane:
        scales = signal.scale, signal.target
        if scales not in self._tables:
            self._tables[scales] = signal.target.encode(self._curve(levels.every_value(signal.scale)))
        return levels.mapped(signal.plane, self._tables[scales])

    def tone_curve(self) -> Floats:
        return self._curve(even_steps())


class FixedCurveStage(ToneStage[P]):
    """A stage whose curve does not depend on the picture, so that neighbours can be fused."""

    def __init__(self, params: P, curve: Curve) -> None:
        """`curve` already includes the strength."""
        super().__init__(params, partial(FixedOperator, curve))
        self.curve = curve

    def then(self, following: "FixedCurveStage[Any]") -> "FixedCurveStage[P]":
        """Both curves as one pass over the pixels, rounded once."""
        return FixedCurveStage(self.params, lambda x: following.curve(clipped(self.curve(x))))


def histogram_stage(
    method: Callable[[Floats, H], Floats], params: H, fine_bins: bool = False
) -> ToneStage[H]:
    curve = partial(method_curve, method, params=params)
    return ToneStage(params, partial(HistogramOperator, curve, params, fine_bins))


def fixed_stage(function: Callable[[Floats, P], Floats], params: P) -> FixedCurveStage[P]:
    return FixedCurveStage(params, lambda x: x + params.strength * (clipped(finite(function(x, params))) - x))


def histogram_method(
    name: str, params: type[H], *, fine_bins: bool = False
) -> Callable[[Callable[[Floats, H], Floats]], Callable[[Floats, H], Floats]]:
    """Register f(counts, params) -> curve as a stage; its docstring is its help.

    The counts may be fractional, have any length and hold at least two occupied levels.
    The curve has one value on 0..1 for each of them.
    """

    def decorate(method: Callable[[Floats, H], Floats]) -> Callable[[Floats, H], Floats]:
        build = partial(histogram_stage, method, fine_bins=fine_bins)
        register(
            StageType(name, inspect.getdoc(method) or name, params, build, partial(method_curve, method))
        )
        return method

    return decorate


def fixed_curve(
    name: str, params: type[P]
) -> Callable[[Callable[[Floats, P], Floats]], Callable[[Floats, P], Floats]]:
    """Register f(x, params) -> y, both on 0..1, as a stage; its docstring is its help."""

    def decorate(function: Callable[[Floats, P], Floats]) -> Callable[[Floats, P], Floats]:
        def curve(counts: Floats, params: P) -> Floats:
            return np.clip(function(even_steps(len(counts)), params), 0, 1)

        register(
            StageType(name, inspect.getdoc(function) or name, params, partial(fixed_stage, function), curve)
        )
        return function

    return decorate
