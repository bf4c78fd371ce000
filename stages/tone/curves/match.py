"""Histogram specification. Gonzalez and Woods, "Digital Image Processing".

Each level goes to the level whose cumulative share in the target is nearest to its own. Our choices: only
levels that the target occupies count, and the lower one wins a tie. A reference is seen in the stage's colour
mode.
"""

import inspect
from dataclasses import replace
from functools import partial
from typing import Annotated, Self, cast

import numpy as np
from pydantic import Field, model_validator

from lumalift.stages.analysis.shared import Analysis
from lumalift.stages.analysis.temporal import Tick, Transition
from lumalift.stages.frame import Floats, Frame, Plane
from lumalift.stages.image import levels
from lumalift.stages.params import HistogramParams, Params, PictureFile
from lumalift.stages.stage import Context, StageType, register
from lumalift.stages.tone.curves.he import cumulative_share
from lumalift.stages.tone.methods import HistogramOperator, even_steps, method_curve
from lumalift.stages.tone.modes import Operator, Signal, ToneStage

_GREEN = 1
Weights = Annotated[tuple[Annotated[float, Field(ge=0, le=1e15)], ...], Field(min_length=2, max_length=4096)]


class MatchParams(HistogramParams):
    reference: PictureFile | None = Field(default=None, description="A picture whose tones to take on.")
    histogram: Weights | None = Field(
        default=None, description="Or the wanted histogram: weights of equal bands from black to white."
    )

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if (self.reference is None) == (self.histogram is None):
            raise ValueError("give either a picture, as reference=photo.png, or weights, as histogram=1,4,2")
        if self.histogram is not None and not any(self.histogram):
            raise ValueError("histogram needs a weight above 0")
        return self


def specified(counts: Floats, target: Floats) -> Floats:
    """Send each level to the target's level of nearest cumulative share; the lower one on a tie."""
    edges = np.append(0, cumulative_share(target))
    reached = np.interp(even_steps(len(counts) + 1), even_steps(len(edges)), edges)
    allowed = np.flatnonzero(np.diff(reached) > 1e-12)
    shares = reached[allowed + 1]
    halfway = (shares[:-1] + shares[1:]) / 2
    curve: Floats = allowed[halfway.searchsorted(cumulative_share(counts) - 1e-12)] / (len(counts) - 1)
    return curve


class _Recorder(Operator):
    counts: Floats

    def __call__(self, signal: Signal, context: Context) -> Plane:
        self.counts = levels.folded(levels.histogram(signal.plane, signal.scale), signal.scale.nominal)
        return np.zeros(signal.plane.shape, signal.target.dtype)


class _Survey(ToneStage[Params]):
    def histograms(self, picture: Frame) -> dict[int, Floats]:
        """What the colour mode shows each of its operators."""
        if picture.model == "gray":
            picture = replace(picture, planes=picture.planes * 3, model="rgb")
        self.process(picture, Context(Tick(Transition.CUT), Analysis(picture)))
        return {channel: cast(_Recorder, operator).counts for channel, operator in self._operators.items()}


def _targets(params: MatchParams) -> dict[int, Floats]:
    """By channel. Green's also serves the modes that have one operator."""
    if params.reference is None:
        return {_GREEN: np.array(params.histogram)}
    return _Survey(Params(color=params.color), _Recorder).histograms(params.reference.frame)


def _curve(counts: Floats, params: MatchParams, target: Floats) -> Floats:
    return method_curve(lambda present, _: specified(present, target), counts, params)


def _operator(params: MatchParams, target: Floats) -> Operator:
    return HistogramOperator(partial(_curve, params=params, target=target), params)


class Match(ToneStage[MatchParams]):
    """Histogram specification: takes on the tones of a reference picture or of a given histogram.

    With `color: channels` each channel follows the reference's own, so its colour cast comes too.
    """

    def __init__(self, params: MatchParams) -> None:
        self._targets = _targets(params)
        super().__init__(params, partial(_operator, params, self._targets[_GREEN]))

    def process(self, frame: Frame, context: Context) -> Frame:
        for channel in self._targets.keys() - self._operators.keys():
            self._operators[channel] = _operator(self.params, self._targets[channel])
        return super().process(frame, context)


def _main_curve(counts: Floats, params: MatchParams) -> Floats:
    return _curve(counts, params, _targets(params)[_GREEN])


register(StageType("match", inspect.getdoc(Match) or "", MatchParams, Match, _main_curve))
