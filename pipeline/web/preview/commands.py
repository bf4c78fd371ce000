"""What a tab can ask for. None of it names a file."""

from typing import Annotated, Literal

from pydantic import Field, TypeAdapter

from lumalift.pipeline.web.preview.draft import Draft
from lumalift.pipeline.web.preview.pictures import View
from lumalift.stages.params import Settings


class Watch(Settings):
    type: Literal["view"]
    view: View | None
    """None while the tab is hidden."""


class Drawn(Settings):
    type: Literal["drawn"]


class Edit(Settings):
    type: Literal["edit"]
    draft: Draft


class Pause(Settings):
    type: Literal["pause"]
    paused: bool


class Seek(Settings):
    type: Literal["seek"]
    seconds: float = Field(ge=0, le=1e9)


class Record(Settings):
    type: Literal["record"]
    on: bool


Command = Watch | Drawn | Edit | Pause | Seek | Record
COMMAND: TypeAdapter[Command] = TypeAdapter(Annotated[Command, Field(discriminator="type")])
