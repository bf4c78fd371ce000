"""Point transforms: curves of a fixed form. Gonzalez and Woods, "Digital Image Processing".

On 0..1, `gamma` is x^gamma, `log` is ln(1 + amount x) / ln(1 + amount), and `exp` is (e^(amount x) - 1) /
(e^amount - 1). Scaling them so that black and white stay is our choice. Unlike `gamma`, `log` has a finite
gain at black.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from lumalift.stages.frame import LEVELS, Floats
from lumalift.stages.params import Params
from lumalift.stages.tone.methods import fixed_curve

WHITE = LEVELS - 1
Level = Annotated[int, Field(ge=0, le=WHITE)]
"""On the 8-bit scale from black to white, whatever the picture's depth and range."""


def require_rising(name: str, values: Sequence[float]) -> None:
    if any(after <= before for before, after in pairwise(values)):
        raise ValueError(f"{name} must rise from each to the next")


def require_not_falling(name: str, values: Sequence[float]) -> None:
    if any(after < before for before, after in pairwise(values)):
        raise ValueError(f"{name} must not fall, or dark and bright would change places")


def _listed(value: object) -> object:
    """`-s slice:levels=100` has no comma to show that it is a list."""
    return [value] if isinstance(value, int | str) else value


class PiecewiseParams(Params):
    points: Annotated[tuple[tuple[Level, Level], ...], Field(min_length=2)] = Field(
        default=((0, 0), (64, 32), (192, 224), (255, 255)),
        description="The curve's corners, each [input, output]. It is flat beyond the first and the last.",
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        require_rising("the inputs of points", [x for x, _ in self.points])
        require_not_falling("the outputs of points", [y for _, y in self.points])
        return self


class GammaParams(Params):
    gamma: float = Field(
        default=0.5, ge=0.01, le=100, description="The exponent: below 1 brightens, above 1 darkens."
    )


class LogParams(Params):
    amount: float = Field(
        default=10, ge=1e-6, le=1e6, description="More lifts the shadows further, and their noise with them."
    )


class ExpParams(Params):
    amount: float = Field(
        default=2, ge=1e-6, le=100, description="More spreads the highlights further and crushes shadows."
    )


class ThresholdParams(Params):
    level: Level = Field(default=127, description="The highest level that counts as dark.")
    low: Level = Field(default=0, description="What dark pixels become.")
    high: Level = Field(default=WHITE, description="What the others become.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        require_not_falling("low and high", (self.low, self.high))
        return self


class SliceParams(Params):
    levels: Annotated[tuple[Level, ...], Field(min_length=1), BeforeValidator(_listed)] = Field(
        default=(63, 127, 191), description="The highest level of each band but the last."
    )
    values: tuple[Level, ...] | None = Field(
        default=None, description="What each band becomes; even steps from black to white if not set."
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        require_rising("levels", self.levels)
        if self.values is not None:
            if len(self.values) != len(self.levels) + 1:
                raise ValueError(f"values needs {len(self.levels) + 1} numbers, one more than levels has")
            require_not_falling("values", self.values)
        return self


@fixed_curve("piecewise", PiecewiseParams)
def piecewise(x: Floats, params: PiecewiseParams) -> Floats:
    """Straight lines through points of your choice."""
    inputs, outputs = np.transpose(params.points) / WHITE
    y: Floats = np.interp(x, inputs, outputs)
    return y


@fixed_curve("gamma", GammaParams)
def gamma(x: Floats, params: GammaParams) -> Floats:
    """A power law: brightens or darkens, and leaves black and white where they are."""
    return x**params.gamma


@fixed_curve("log", LogParams)
def log(x: Floats, params: LogParams) -> Floats:
    """A logarithm: spreads the shadows and compresses the highlights."""
    y: Floats = np.log1p(params.amount * x) / np.log1p(params.amount)
    return y


@fixed_curve("exp", ExpParams)
def exp(x: Floats, params: ExpParams) -> Floats:
    """An exponential: spreads the highlights of a washed-out picture."""
    y: Floats = np.expm1(params.amount * x) / np.expm1(params.amount)
    return y


def _banded(x: Floats, levels: Sequence[int], values: Sequence[float]) -> Floats:
    # Edges lie between 8-bit levels, so that a deeper copy of a picture falls into the same bands.
    bands = np.searchsorted(np.add(levels, 0.5), x * WHITE + 1e-9)
    y: Floats = np.take(values, bands) / WHITE
    return y


@fixed_curve("threshold", ThresholdParams)
def threshold(x: Floats, params: ThresholdParams) -> Floats:
    """Two tones: one up to a level, the other above it."""
    return _banded(x, [params.level], [params.low, params.high])


@fixed_curve("slice", SliceParams)
def slice_levels(x: Floats, params: SliceParams) -> Floats:
    """Multilevel slicing: one flat tone for each band of levels."""
    return _banded(x, params.levels, params.values or np.linspace(0, WHITE, len(params.levels) + 1).tolist())
