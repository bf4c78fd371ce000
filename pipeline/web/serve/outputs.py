"""Inside a camera's process: the encoder of its JPEGs, and the wrapper that keeps a failing sink harmless."""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from lumalift.errors import LumaliftError
from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.media.source import Packet, Start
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
    """Sinks whose failure, such as a full or a missing disk, is a `problem` that costs the others nothing."""

    def __init__(self, make: Callable[[], Sequence[Sink]]) -> None:
        """`make` is called until it succeeds."""
        self._make = make
        self._sinks: Sequence[Sink] = []
        self._start: Start | None = None
        self._next_try = 0.0
        self.problem = ""
        self._attempt(lambda _: None)
        self.may_hang = any(sink.may_hang for sink in self._sinks)

    def open(self, format: Format, info: VideoInfo) -> None:
        self._start = Start(format, info)
        for sink in self._sinks:
            sink.open(format, info)

    def write(self, frame: Frame) -> None:
        self._attempt(lambda sink: sink.write(frame))
        if self.problem and time.monotonic() >= self._next_try + _STEADY_SECONDS:
            log_warning(f"{self._sinks[0].name} works again")
            self.problem = ""

    def carry(self, packet: Packet) -> None:
        self._attempt(lambda sink: sink.carry(packet))

    def pause(self) -> None:
        self._attempt(lambda sink: sink.pause())

    def close(self) -> None:
        self._attempt(lambda sink: sink.close())

    def _attempt(self, call: Callable[[Sink], None]) -> None:
        """After a failure the sinks are paused, and are left alone until the next try."""
        if time.monotonic() < self._next_try:
            return
        try:
            for sink in self._made():
                call(sink)
        except LumaliftError as error:
            if not self.problem:
                log_warning(f"{error}; trying again until it works")
            self.problem, self._next_try = str(error), time.monotonic() + _RETRY_SECONDS
            for sink in self._sinks:
                with suppress(LumaliftError):
                    sink.pause()

    def _made(self) -> Sequence[Sink]:
        if not self._sinks:
            self._sinks = self._make()
            if self._start:
                self.open(*self._start)
        return self._sinks
