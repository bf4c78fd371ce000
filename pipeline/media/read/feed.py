"""A camera or a stream, reconnected for as long as it takes."""

import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing

from lumalift.errors import LumaliftError
from lumalift.pipeline.media.read.backlog import Backlog
from lumalift.pipeline.media.backoff import Backoff
from lumalift.pipeline.live.base import LiveSource
from lumalift.pipeline.live.newest import LiveFrame
from lumalift.pipeline.media.read.arrival_clock import NUDGE
from lumalift.pipeline.media.read.connection import Connection
from lumalift.pipeline.media.live.decoder import LiveDecoder
from lumalift.pipeline.media.network import Unavailable
from lumalift.pipeline.media.live.packets import LivePacket, free_closed
from lumalift.pipeline.messages import Warn

_SIGNAL_CHECK = 0.1
_JITTER = 0.25
"""Seconds that a packet may wait for the decoder, on top of the source's patience."""
_LONGEST_BLINDNESS = 30.0
"""Seconds for which packets may give no picture. Some cameras send a keyframe only this often."""


class Feed(LiveSource):
    """One thread only reads, so that arrival times are true and the network's buffers stay empty."""

    def __init__(
        self,
        name: str,
        connect: Callable[[float], Connection],
        patience: float,
        cancel: threading.Event | None,
        warn: Warn,
    ) -> None:
        """`connect` is given the time for its first frame."""
        super().__init__(name, patience)
        self._connect, self._backoff = connect, Backoff(warn)
        self._backlog = Backlog[tuple[LiveDecoder, LivePacket | None]](
            patience + _JITTER, self._newest.count_drops
        )
        self._latest = 0.0
        self._undecoded_since: float | None = None
        self._tried = threading.Event()
        self._refusal: LumaliftError | None = None
        self._spawn("decode", self._decode)
        self._spawn("receive", self._receive)
        with ExitStack() as on_failure:
            on_failure.callback(self.close)
            while not (self._tried.wait(_SIGNAL_CHECK) or (cancel and cancel.is_set())):
                pass
            if self._refusal:
                raise self._refusal
            on_failure.pop_all()

    def _wake(self) -> None:
        self._backlog.close()

    def _receive(self) -> None:
        wait = 0.0
        try:
            while not self._closing.wait(wait):
                try:
                    self._pass_on(self._connect(max(self.now(), self._latest + 2 * NUDGE)))
                except LumaliftError as error:
                    if self._closing.is_set():
                        return
                    if not (isinstance(error, Unavailable) or self._backoff.has_worked):
                        self._refusal = error
                        raise
                    state = "reconnecting" if self._backoff.has_worked else "connecting"
                    self.connected, self.status = False, f"{state}: {error}"
                    wait = self._backoff.failed(error)
                    free_closed()
                self._tried.set()
        finally:
            self._tried.set()

    def _pass_on(self, connection: Connection) -> None:
        self.layout, self._undecoded_since = connection.layout, None
        self._tried.set()
        try:
            with closing(connection):
                for packet in connection.packets(self._closing):
                    if connection.layout.video is not None or not packet.is_video:
                        self._announce(packet)
                    if packet.is_video:
                        self._queue(connection.decoder, packet)
        finally:
            self._backlog.put((connection.decoder, None), is_keyframe=False)
            self._latest = connection.clock.latest

    def _queue(self, decoder: LiveDecoder, packet: LivePacket) -> None:
        if not self.connected:
            self.reconnects += self._backoff.has_worked
            self.connected, self.status = True, "connected"
            self._backoff.succeeded(self.name)
        self._undecoded_since = since = self._undecoded_since or time.monotonic()
        if time.monotonic() - since > _LONGEST_BLINDNESS:
            raise Unavailable(f"{self.name} sends video that does not decode, and may be encrypted")
        self._backlog.put((decoder, packet), is_keyframe=packet.is_keyframe)

    def _decode(self) -> None:
        current: LiveDecoder | None = None
        while item := self._backlog.take():
            decoder, packet = item
            for frame in decoder.decode(packet):
                self._undecoded_since = None
                self._newest.put(LiveFrame(frame, time.monotonic(), current not in (None, decoder)))
                current = decoder
