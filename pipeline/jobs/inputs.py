"""The files that a job reads besides its source."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from pydantic import BaseModel

from lumalift.stages.chain import Step
from lumalift.stages.params import Picture


def pictures_in(settings: Iterable[object]) -> Iterator[Path]:
    """The masks and reference pictures that configs name."""
    for value in settings:
        if isinstance(value, Picture):
            yield Path(value.path)
        elif isinstance(value, Step):
            yield from pictures_in([value.params])
        elif isinstance(value, BaseModel):
            yield from pictures_in(dict(value).values())
        elif isinstance(value, tuple):
            yield from pictures_in(value)
