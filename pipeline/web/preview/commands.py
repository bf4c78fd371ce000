"""What a tab can ask for. None of it names a file."""

from typing import Annotated, Literal

from pydantic import Field, TypeAdapter

from lumalift.pipeline.web.pictures import Viewport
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


Command = SetViewport | Drawn | Edit | SetPaused | Seek | SetRecording
COMMAND: TypeAdapter[Command] = TypeAdapter(Annotated[Command, Field(discriminator="type")])
