"""A camera or a stream, reconnected for as long as it takes."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace

from lumalift.errors import LumaliftError
from lumalift.pipeline.media.backoff import Backoff
from lumalift.pipeline.media.network import Unavailable
from lumalift.pipeline.media.read.arrival_clock import NUDGE
from lumalift.pipeline.media.read.backlog import Backlog
from lumalift.pipeline.media.read.connection import Connection
from lumalift.pipeline.media.read.live_source import LiveSource
from lumalift.pipeline.media.source import VIDEO_TRACK, Item, Outage, Packet, Start
from lumalift.pipeline.media.tracks import free_closed
from lumalift.pipeline.messages import Warn
from lumalift.stages.frame import Frame

_CANCEL_CHECK = 0.1
"""Seconds between looks at `cancel`, while the first attempt to connect lasts."""
_JITTER = 0.25
"""Seconds that a packet may wait for the decoder, on top of the source's latency."""
_DECODE_TIMEOUT = 30.0
"""Seconds for which packets may give no picture. Some cameras send a keyframe only this often."""
_CLOSE_TIMEOUT = 1.0
"""Seconds. FFmpeg cannot be woken from a read, so a stalled thread is left to time out and end by itself."""


class Feed(LiveSource):
    """A camera or a stream: one `Connection` after another, read as one source.

    A thread of its own only receives, so that arrival times are true and the network's buffers stay empty.
    Whoever calls `read` does the decoding.
    """

    def __init__(
        self,
        name: str,
        connect: Callable[[float], Connection],
        max_latency: float,
        cancel: threading.Event | None,
        warn: Warn,
    ) -> None:
        """`connect` is given the time for its first frame."""
        super().__init__(name, max_latency)
        self._connect, self._backoff = connect, Backoff(warn)
        self._backlog = Backlog[tuple[Connection, Packet | None]](max_latency + _JITTER)
        """A packet of None ends its connection."""
        self._latest = 0.0
        """The time at which the previous connection ended."""
        self._undecoded_since: float | None = None
        self._tried, self._closing = threading.Event(), threading.Event()
        self._error: Exception | None = None
        self._receiver = threading.Thread(target=self._receive, name="lumalift-receive", daemon=True)
        self._receiver.start()
        with ExitStack() as on_failure:
            on_failure.callback(self.close)
            while not (self._tried.wait(_CANCEL_CHECK) or (cancel and cancel.is_set())):
                pass
            if self._error:
                raise self._error
            on_failure.pop_all()

    def read(self) -> Iterator[Item]:
        started = False
        held: list[Packet] = []  # until a connection's first frame has told its format
        while taken := self._backlog.take():
            (connection, packet), skipped = taken
            if packet is not None and (packet.track != VIDEO_TRACK or connection.info.tracks.video):
                if started:
                    yield packet
                else:
                    held.append(packet)
            for frame in self._decoded(connection, packet, skipped):
                if not started:
                    yield Start(frame.format, connection.decoder.described(connection.info))
                    yield from held
                    started, held = True, []
                yield frame
            if packet is None:
                if started:
                    yield Outage()
                started, held = False, []
        if self._error:
            raise self._error

    def interrupt(self) -> None:
        self._closing.set()
        self._backlog.close()

    def close(self) -> None:
        self.interrupt()
        self._receiver.join(_CLOSE_TIMEOUT)
        self.connected, self.status = False, "closed"

    def _decoded(self, connection: Connection, packet: Packet | None, skipped: bool) -> Iterator[Frame]:
        if packet is not None and packet.track != VIDEO_TRACK:
            return
        if packet is not None and skipped:
            self.drops += 1
            return
        errors = connection.decode_errors
        for frame in connection.decode(packet):
            self._undecoded_since = None
            yield replace(frame, decoded_at=time.monotonic())
        self.decode_errors += connection.decode_errors - errors

    def _receive(self) -> None:
        wait = 0.0
        try:
            while not self._closing.wait(wait):
                wait = self._attempt()
                self._tried.set()
        except Exception as error:
            self.status, self._error = "failed", error
            self._backlog.close()
        finally:
            self._tried.set()

    def _attempt(self) -> float:
        """One connection, from start to end. Returns the seconds to wait before the next."""
        try:
            self._pass_on(self._connect(max(self.now(), self._latest + 2 * NUDGE)))
        except LumaliftError as error:
            if self._closing.is_set():
                return 0.0
            if not (isinstance(error, Unavailable) or self._backoff.has_worked):
                raise
            state = "reconnecting" if self._backoff.has_worked else "connecting"
            self.connected, self.status = False, f"{state}: {error}"
            free_closed()
            return self._backoff.failed(error)
        return 0.0

    def _pass_on(self, connection: Connection) -> None:
        self.mode, self._undecoded_since = connection.mode, None
        self._tried.set()
        try:
            with closing(connection), closing(connection.packets(self._closing)) as packets:
                for packet in packets:
                    is_video = packet.track == VIDEO_TRACK
                    if is_video:
                        self._note_video()
                    self._backlog.put((connection, packet), is_keyframe=is_video and packet.data.is_keyframe)
        finally:
            self._backlog.put((connection, None))
            self._latest = connection.clock.latest

    def _note_video(self) -> None:
        if not self.connected:
            self.reconnects += self._backoff.has_worked
            self.connected, self.status = True, "connected"
            self._backoff.succeeded(self.name)
        self._undecoded_since = since = self._undecoded_since or time.monotonic()
        if time.monotonic() - since > _DECODE_TIMEOUT:
            raise Unavailable(f"{self.name} sends video that does not decode, and may be encrypted")
