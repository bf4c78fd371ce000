"""Parameter models. Validation, help text, the schema and the preview's controls all come from them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
)

from lumalift import values
from lumalift.stages.frame import Frame

ColorMode = Literal["luma", "rgb-ratio", "channels", "hsv", "lab"]
Seconds = Annotated[float, Field(ge=0, le=3600), BeforeValidator(values.seconds)]


class Settings(BaseModel):
    """The base of everything a config can hold."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


@dataclass(frozen=True)
class Picture:
    """A picture that a config names, already read."""

    path: str
    frame: Frame = field(repr=False, compare=False)


PictureReader = Callable[[str], Picture]
"""Stages open no files: whoever validates settings passes one of these as `context["read_picture"]`."""


def _read_picture(value: object, info: ValidationInfo) -> Picture:
    if isinstance(value, Picture):
        return value
    if not isinstance(value, str) or not info.context:
        raise ValueError("give the path of a picture")
    read: PictureReader = info.context["read_picture"]
    return read(value)


PictureFile = Annotated[
    Picture,
    PlainValidator(_read_picture),
    PlainSerializer(lambda picture: picture.path, return_type=str),
    WithJsonSchema({"type": "string", "format": "path"}),
]


class Params(Settings):
    """What every stage takes."""

    strength: float = Field(
        default=1.0, ge=0, le=1, description="Mix with the input: 0 changes nothing, 1 is the full effect."
    )
    color: ColorMode | None = Field(
        default=None, description="Colour mode of a tone stage; the chain's if not set."
    )
    smoothing: Seconds | None = Field(
        default=None, description="Time constant in seconds; the chain's if not set."
    )

    @property
    def adaptive_share(self) -> float:
        """The share of the strength that depends on `Stage.need`."""
        return 0.0


class ContrastParams(Params):
    """What every stage takes that finds its contrast in histograms."""

    adaptive: float = Field(
        default=0,
        ge=0,
        le=1,
        description="Share of the strength kept for foggy or flat footage. Above 0, HDR is left alone.",
    )

    @property
    def adaptive_share(self) -> float:
        return self.adaptive


class HistogramParams(ContrastParams):
    """What every global histogram method takes."""

    max_slope: float | None = Field(
        default=None,
        ge=0,
        le=255,
        description="Largest contrast gain. Lower it when dark footage turns to speckle.",
    )
