"""The linear stretch: a fixed curve between given levels, a histogram method between percentiles."""

import inspect
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from lumalift.stages.frame import Floats
from lumalift.stages.params import HistogramParams
from lumalift.stages.stage import StageType, register
from lumalift.stages.tone.curves.he import cumulative_share
from lumalift.stages.tone.curves.point import WHITE, Level, require_not_falling, require_rising
from lumalift.stages.tone.methods import even_steps, fixed_stage, histogram_stage, limit_slope, method_curve
from lumalift.stages.tone.modes import ToneStage

Percent = Annotated[float, Field(ge=0, le=100)]


class StretchParams(HistogramParams):
    percentiles: tuple[Percent, Percent] = Field(
        default=(1, 99), description="Stretch what lies between these. The rest is clipped."
    )
    levels: tuple[Level, Level] | None = Field(
        default=None, description="Stretch between these fixed levels instead of the percentiles."
    )
    to: tuple[Level, Level] = Field(default=(0, WHITE), description="The levels that the two ends become.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        require_rising("percentiles", self.percentiles)
        require_rising("levels", self.levels or ())
        require_not_falling("to", self.to)
        if self.levels and self.adaptive:
            raise ValueError("fixed levels do not adapt; remove either levels or adaptive")
        return self


def _between_levels(x: Floats, params: StretchParams) -> Floats:
    assert params.levels is not None
    curve = np.interp(np.arange(WHITE + 1), params.levels, params.to) / WHITE
    if params.max_slope is not None:
        curve = limit_slope(curve, params.max_slope)
    y: Floats = np.interp(x, even_steps(), curve)
    return y


def _between_percentiles(counts: Floats, params: StretchParams) -> Floats:
    first, last = np.divide(params.percentiles, 100)
    low, high = cumulative_share(counts).searchsorted([first + 1e-12, last - 1e-12])
    if low >= high:
        return even_steps(len(counts))
    curve: Floats = np.interp(np.arange(len(counts)), [low, high], params.to) / WHITE
    return curve


def _curve(counts: Floats, params: StretchParams) -> Floats:
    if params.levels:
        return _between_levels(even_steps(len(counts)), params)
    return method_curve(_between_percentiles, counts, params)


def stretch(params: StretchParams) -> ToneStage[StretchParams]:
    """A straight line that spreads a narrow range of levels: the plainest cure for fog and haze."""
    if params.levels:
        return fixed_stage(_between_levels, params)
    return histogram_stage(_between_percentiles, params)


register(StageType("stretch", inspect.getdoc(stretch) or "", StretchParams, stretch, _curve))
