"""The interface of every output: a file, a recording, a stream or the virtual camera."""

from abc import ABC, abstractmethod
from typing import Self

from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.source import Packet
from lumalift.stages.frame import Format, Frame


class Sink(ABC):
    """Takes enhanced frames, and the source's packets. The runner gives each a thread and a queue."""

    name = ""
    """Safe to show: it never holds a password."""
    frames = 0
    """How many have reached the output."""
    drops = 0
    """How many of a live source's frames it was too slow for."""
    max_latency = 1.0
    """Seconds that a live frame may wait for it, which rides out the start of a new file."""
    may_hang = False
    """Whether a write can wait for ever, as on a pipe. Nobody then waits long for it at the end."""

    @abstractmethod
    def open(self, format: Format, info: VideoInfo) -> None:
        """Called before the first frame, and again after a `pause`."""

    @abstractmethod
    def write(self, frame: Frame) -> None: ...

    def carry(self, packet: Packet) -> None:  # noqa: B027 (most formats hold frames alone)
        """Pass a packet on. A live source's packets go to every sink, so change only a copy of those."""

    def pause(self) -> None:  # noqa: B027
        """A live source has gone away for now."""

    def close(self) -> None:  # noqa: B027
        """Finish the output."""

    def abort(self, *, interrupted: bool) -> None:
        """End early, after an error or Ctrl-C."""
        self.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is not None:
            self.abort(interrupted=issubclass(kind, KeyboardInterrupt))
            return
        try:
            self.close()
        except BaseException as error:
            self.abort(interrupted=isinstance(error, KeyboardInterrupt))
            raise
