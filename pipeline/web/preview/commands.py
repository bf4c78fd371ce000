"""What a tab can ask for. None of it names a file."""

from typing import Annotated, Literal

from pydantic import Field, TypeAdapter

from lumalift.pipeline.web.pictures import Viewport, Zoom
from lumalift.pipeline.web.preview.draft import Draft
from lumalift.stages.params import Settings


class SetViewport(Settings):
    type: Literal["view"]
    view: Viewport | None
    """None while the tab is hidden."""


class Drawn(Settings):
    """The tab has drawn a frame, and has room for another."""

    type: Literal["drawn"]


class Edit(Settings):
    type: Literal["edit"]
    draft: Draft


class SetPaused(Settings):
    type: Literal["pause"]
    paused: bool


class Seek(Settings):
    type: Literal["seek"]
    seconds: float = Field(ge=0, le=1e9)


class SetRecording(Settings):
    type: Literal["record"]
    on: bool


class Step(Settings):
    type: Literal["step"]
    frames: Literal[-1, 1]


class Mark(Settings):
    """Make the frame at hand the first or the last of the marked stretch."""

    type: Literal["mark"]
    edge: Literal["start", "end"] | None
    """None clears both marks."""


class Open(Settings):
    """Move to another of the folder's files."""

    type: Literal["open"]
    index: int = Field(ge=0)


class Enhance(Settings):
    type: Literal["enhance"]


class Stack(Settings):
    type: Literal["stack"]
    part: Zoom | None
    """In fractions of the whole source."""


class Cancel(Settings):
    type: Literal["cancel"]


Command = (
    SetViewport
    | Drawn
    | Edit
    | SetPaused
    | Seek
    | SetRecording
    | Step
    | Mark
    | Open
    | Enhance
    | Stack
    | Cancel
)
COMMAND: TypeAdapter[Command] = TypeAdapter(Annotated[Command, Field(discriminator="type")])
