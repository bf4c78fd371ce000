"""The files that a job reads besides its source."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from pydantic import BaseModel

from lumalift.stages.chain import StageSpec
from lumalift.stages.params import Picture


def named_pictures(value: object) -> Iterator[Picture]:
    """Every mask and reference picture that a config, or a part of one, names."""
    if isinstance(value, Picture):
        yield value
    elif isinstance(value, StageSpec):
        yield from named_pictures(value.params)
    elif isinstance(value, BaseModel | tuple):  # a model iterates as (name, value) pairs
        for part in value:
            yield from named_pictures(part)


def pictures_in(configs: Iterable[object]) -> list[Path]:
    return [Path(picture.path) for picture in named_pictures(tuple(configs))]
