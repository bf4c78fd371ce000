"""What is finished, and work that is not: both are kept in a hidden folder beside each output."""

import hashlib
import json
import os
import shutil
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

import numpy as np

from lumalift.errors import LumaliftError
from lumalift.pipeline.archive.reports import facts
from lumalift.pipeline.archive.reports.model import FileReport, Sample, Stored
from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.jobs.inputs import pictures_in
from lumalift.pipeline.jobs.whole_file import whole_file
from lumalift.stages.frame import Frame
from lumalift.stages.params import Picture

FOLDER = ".lumalift"

Stamp = tuple[int, int]
"""A size in bytes and a time of last change in nanoseconds."""


def stamp_of(path: Path) -> Stamp:
    statuses = [file.stat() for file in facts.files_of(path)]
    return sum(s.st_size for s in statuses), max((s.st_mtime_ns for s in statuses), default=0)


class Recipe(Stored):
    """All that decides a result besides the input."""

    config: dict[str, Any]
    pictures: list[str]
    """The SHA-256 of each picture that the config names."""

    @classmethod
    def of(cls, config: Config) -> "Recipe":
        pictures = [facts.digest(path).sha256 for path in pictures_in([config])]
        return cls(config=facts.pinned(config), pictures=pictures)

    def same_as(self, other: "Recipe") -> bool:
        own, others = (_as_read_today(json.dumps(recipe.config)) for recipe in (self, other))
        return own == others and self.pictures == other.pictures


@lru_cache(maxsize=16)
def _as_read_today(stored: str) -> object:
    """A stored config with the keys that later releases added, and without the pictures' paths."""
    blank = Picture("", Frame((np.zeros((1, 1), np.uint8),), "gray"))
    try:
        return facts.pinned(load_config(json.loads(stored), read_picture=lambda _: blank))
    except LumaliftError:
        return stored


class RerunRecord(Stored):
    """What lets a rerun skip a finished output. Every later release must read it.

    Its paths are relative to the output's folder.
    """

    version: Literal[1] = 1
    recipe: Recipe
    input_stamp: Stamp
    output_stamp: Stamp
    file: FileReport
    samples: list[Sample]


class Ledger:
    """The hidden files of one output."""

    def __init__(self, target: Path) -> None:
        self.target = Path(os.path.realpath(target))  # a link keeps pointing at the result
        name = hashlib.sha256(os.fsencode(self.target.name)).hexdigest()[:32]
        self._record = self.target.parent / FOLDER / f"{name}.json"
        self.work = self._record.with_suffix("")

    def read(self) -> RerunRecord | None:
        with suppress(OSError, ValueError, RecursionError):
            return RerunRecord.model_validate(json.loads(self._record.read_bytes()))
        return None

    def write(self, record: RerunRecord) -> None:
        self.work.mkdir(parents=True, exist_ok=True)
        with whole_file(self.work / "record", (), overwrite=True) as working:
            working.write_text(record.to_json(), "ascii")
        (self.work / "record").replace(self._record)

    def publish(self, finished: Path, record: RerunRecord | None) -> None:
        """Give a finished file the output's name.

        The record comes first: a kill in between then leaves no output that looks like someone else's.
        """
        if record:
            with suppress(OSError):
                # Both have the input's time, so after a kill the old output could pass for the new one.
                if stamp_of(self.target) == record.output_stamp:
                    os.utime(self.target)
            self.write(record)
        with suppress(OSError):  # a private file stays private
            shutil.copymode(self.target, finished)
        finished.replace(self.target)

    def tidy(self, *, keep_pieces: bool = False) -> None:
        """Remove the work folder, or all in it but the finished pieces."""
        if keep_pieces and any(self.work.glob("*.json")):
            for leftover in self.work.glob(".*"):
                leftover.unlink(missing_ok=True)
            return
        shutil.rmtree(self.work, ignore_errors=True)
        with suppress(OSError):
            self.work.parent.rmdir()
