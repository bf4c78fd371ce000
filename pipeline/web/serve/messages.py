"""What the server and a camera's process tell each other, over that process's standard input and output.

Its log goes over standard error. Nothing goes in its arguments, which other users can read.
"""

import pickle
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from lumalift.pipeline.io_settings import RecordSettings
from lumalift.pipeline.web.serve.config import CameraConfig

Pull = Literal["h264", "after", "before"]
"""What can be watched: the transport stream, and JPEGs with and without enhancement."""
State = Literal["connecting", "live", "down", "restarting"]
STATUS_INTERVAL = 0.5
"""Seconds between a camera's reports."""
CLOSING_SECONDS = 5.0
"""For which a process that is told to end may finish its files."""
LENGTH_BYTES = 4


class Recorders(NamedTuple):
    """The other cameras that record, each with its name and folder. It is sent again after an edit."""

    cameras: tuple[tuple[str, Path, RecordSettings], ...] = ()


class Task(NamedTuple):
    """The server's first message."""

    camera: CameraConfig
    cores: float
    origin: float
    """The time on `time.monotonic` at which the transport stream's clock read 0."""
    recorders: Recorders


class Demand(NamedTuple):
    """The server's message whenever a viewer comes or goes."""

    watched: frozenset[Pull]
    joined: Pull | None = None
    """What has a new viewer, who needs a place to start."""


class Chunk(NamedTuple):
    """A JPEG, or a piece of the transport stream."""

    pull: Pull
    data: bytes
    time: float
    is_entry: bool = True
    """Whether a viewer can start here."""


@dataclass(frozen=True)
class Status:
    """A camera's report, which also shows that its process is alive."""

    state: State = "connecting"
    problem: str = ""
    source: str = ""
    fps: float = 0.0
    brightness: float | None = None
    is_stuck: bool = False
    """Whether video has long been arriving with no frame coming out."""
    counts: Counter[str] = field(default_factory=Counter)
    """Since the last report."""


def packed(message: Task | Recorders | Demand | Chunk | Status) -> bytes:
    """Its length, then the message."""
    data = pickle.dumps(message)
    return len(data).to_bytes(LENGTH_BYTES) + data
