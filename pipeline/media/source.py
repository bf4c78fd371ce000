"""What every input offers: frames in order, each with its time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

import av
from av.container import InputContainer
from av.video.stream import VideoStream

from lumalift.errors import LumaliftError
from lumalift.pipeline.media.read.damage import Damage
from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.messages import clock_time
from lumalift.stages.frame import Frame

TIME_SLACK = 0.0006
"""Seconds. Timestamps are often rounded to the millisecond, and --start and --end must not mind."""


class Shot(NamedTuple):
    frame: Frame
    duration: float | None = None


class SidePacket(NamedTuple):
    """Sound, a subtitle or other data, still compressed, with its time on the frames' clock."""

    packet: "av.Packet[Any]"
    track: int
    time: float
    duration: float


@dataclass(frozen=True)
class Extras:
    """Where a sink finds all that the input holds besides its frames."""

    container: InputContainer
    video: VideoStream
    origin: float
    """The timestamp of time 0."""
    end: float | None = None
    covers: "dict[int, av.Packet[Any]]" = field(default_factory=dict)


class Source(ABC):
    """An open input with at least one frame. It can be read once."""

    info: VideoInfo
    first: Frame
    files: tuple[Path, ...]
    damage: Damage
    extras: Extras | None = None

    @abstractmethod
    def read(self) -> Iterator[Shot | list[SidePacket]]:
        """Every frame, the first included, with the packets of other tracks in between."""

    def frames(self) -> Iterator[Frame]:
        return (item.frame for item in self.read() if isinstance(item, Shot))

    @property
    def repaired(self) -> int:
        """Frames whose pixels or timestamp had to be put right."""
        return self.damage.repaired

    def close(self) -> None:  # noqa: B027 (not every source keeps a file open)
        """Call it only when no other thread is reading."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class StillSource(Source):
    def __init__(self, path: str, frame: Frame, info: VideoInfo) -> None:
        self.first, self.info, self.files, self.damage = frame, info, (Path(path),), Damage(path)

    def read(self) -> Iterator[Shot]:
        yield Shot(self.first)


def nothing_in_range(name: str, last_time: float) -> LumaliftError:
    return LumaliftError(
        f"{name} has no frame between --start and --end; the nearest is at {clock_time(last_time)}"
    )
