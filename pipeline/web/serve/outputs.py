"""Inside a camera's process: the encoder of its JPEGs, and the wrapper that keeps a failing sink harmless."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress

from lumalift.errors import LumaliftError
from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.media.source import Packet
from lumalift.pipeline.messages import log_warning
from lumalift.pipeline.web.pictures import whole_jpeg
from lumalift.pipeline.web.serve.messages import Chunk, Pull
from lumalift.stages.chain import Enhanced
from lumalift.stages.frame import Format, Frame

_RETRY_SECONDS = 10.0
_STEADY_SECONDS = 2.0
"""A sink that has worked for this long is over its problem. A file's first frames wait in memory."""


class Jpegs:
    """Encodes the latest frame for the pulls that are `watched`, once. When it is slow, it skips frames."""

    def __init__(self, latest: Callable[[], Enhanced | None], send: Callable[[Chunk], None]) -> None:
        self._latest, self._send = latest, send
        self.watched: frozenset[Pull] = frozenset()
        self.frames = 0
        self._due = threading.Event()

    def wake(self) -> None:
        """There is a new frame or a new viewer."""
        if self.watched:
            self._due.set()

    def work(self) -> None:
        """Never returns."""
        made: dict[Pull, Chunk] = {}
        while self._due.wait():
            self._due.clear()
            if (latest := self._latest()) is None:
                continue
            for pull in self.watched:
                if pull not in made or made[pull].time != latest.after.time:
                    frame = latest.after if pull == "after" else latest.unenhanced
                    made[pull] = Chunk(pull, whole_jpeg(frame), latest.after.time)
                    self.frames += 1
                self._send(made[pull])


class Retried(Sink):
    """A sink whose failure, such as a full disk, is a `problem` to report and costs the others nothing."""

    def __init__(self, sink: Sink) -> None:
        self._sink, self.name, self.may_hang = sink, sink.name, sink.may_hang
        self._next_try = 0.0
        self.problem = ""

    def open(self, format: Format, info: VideoInfo) -> None:
        self._sink.open(format, info)

    def write(self, frame: Frame) -> None:
        if time.monotonic() >= self._next_try:
            self._attempt(lambda: self._sink.write(frame))
        if time.monotonic() >= self._next_try + _STEADY_SECONDS and self.problem:
            log_warning(f"{self.name} works again")
            self.problem = ""

    def carry(self, packet: Packet) -> None:
        if time.monotonic() >= self._next_try:
            self._attempt(lambda: self._sink.carry(packet))

    def pause(self) -> None:
        self._attempt(self._sink.pause)

    def close(self) -> None:
        self._attempt(self._sink.close)

    def _attempt(self, call: Callable[[], None]) -> None:
        try:
            call()
        except LumaliftError as error:
            if not self.problem:
                log_warning(f"{error}; trying again until it works")
            self.problem, self._next_try = str(error), time.monotonic() + _RETRY_SECONDS
            with suppress(LumaliftError):
                self._sink.pause()
