"""The interface of every input: a file, a picture, a camera or a stream."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple, Self

import av

from lumalift.pipeline.media.info import VideoInfo
from lumalift.stages.frame import Format, Frame

TIME_SLACK = 0.0006
"""Seconds. Timestamps are often rounded to the millisecond, and --start and --end must not mind."""
TICK = Fraction(1, 90_000)
"""The time base of copied packets."""
VIDEO_TRACK = -1
"""The track of the packets from which a live source's frames are decoded."""


class Start(NamedTuple):
    """Describes the frames that follow. It comes first, and again after a reconnect, a loop or a seek."""

    format: Format
    info: VideoInfo


class Outage:
    """A live source has lost its connection. A Start follows when it is back."""


class Packet(NamedTuple):
    """Sound, a subtitle or video, still compressed, with its time on the frames' clock."""

    data: "av.Packet[Any]"
    track: int
    time: float
    duration: float

    def copy(self) -> "Packet":
        """One with memory of its own, which outlives its container and which a muxer is free to change."""
        data: av.Packet[Any] = av.Packet(self.data.size)  # so that it has the padding that decoders need
        data.update(bytes(self.data))
        data.pts, data.duration = round(self.time / TICK), round(self.duration / TICK)
        data.time_base, data.is_keyframe = TICK, self.data.is_keyframe
        return self._replace(data=data)


Item = Start | Frame | Packet | Outage


class Source(ABC):
    """An open input. It can be read once."""

    name: str
    """Safe to show: it never holds a password."""
    max_latency: float | None = None
    """Seconds that a frame may wait before it gives way to a newer one. With None, none is dropped."""
    drops = 0
    """Frames that were passed over to keep the delay low."""
    in_use = False
    """Whether a thread is reading. One that is stuck on a pipe is left behind, and the source left open."""

    @abstractmethod
    def read(self) -> Iterator[Item]:
        """A Start, then frames in order, with the packets of other tracks in between."""

    def frames(self) -> Iterator[Frame]:
        return (item for item in self.read() if isinstance(item, Frame))

    def interrupt(self) -> None:  # noqa: B027 (only a live source waits)
        """From any thread: make `read` end if it is waiting."""

    def close(self) -> None:  # noqa: B027 (not every source keeps anything open)
        """Free the file or the connection."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if not self.in_use:
            self.close()
