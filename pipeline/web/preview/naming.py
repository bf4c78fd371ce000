"""Names for what the page saves: the source's own, then the position."""

import os
import re
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from lumalift.pipeline.web.preview.marks import Marks

_MAX_STEM_BYTES = 150
"""Leaves room for the rest within a file name's 255."""


def safe_stem(name: str) -> str:
    """A source's name, without what some disks refuse."""
    stem = re.sub(r'[\x00-\x1f\\/:*?"<>|]+', "-", name).strip("-. ")
    while len(os.fsencode(stem)) > _MAX_STEM_BYTES:
        stem = stem[:-1]
    return stem or "lumalift"


def time_label(seconds: float) -> str:
    """Such as 01m02.480s."""
    minutes, milliseconds = divmod(round(1000 * max(seconds, 0)), 60_000)
    hours, minutes = divmod(minutes, 60)
    return f"{f'{hours}h' if hours else ''}{minutes:02}m{milliseconds / 1000:06.3f}s"


def stretch_label(marks: Marks) -> str:
    """Empty for the whole file."""
    if marks == Marks():
        return ""
    return f"-{time_label(marks.start or 0)}-to-{time_label(marks.end) if marks.end else 'end'}"


def unused_paths(folder: Path, stem: str, suffixes: Sequence[str]) -> list[Path]:
    """A path for each suffix, numbered alike if any of them is taken."""
    stems = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    options = ([folder / (each + suffix) for suffix in suffixes] for each in stems)
    return next(paths for paths in options if not any(map(os.path.lexists, paths)))
