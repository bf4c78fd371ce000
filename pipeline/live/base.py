"""What cameras, streams and files that stand in for them have in common."""

import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Self

from lumalift.pipeline.live.newest import LiveFrame, Newest
from lumalift.pipeline.media.live.packets import Layout, LivePacket

Listener = Callable[[LivePacket], None]

_CLOSE_PATIENCE = 1.0
"""Seconds. FFmpeg cannot be woken from a read, so a stalled thread is left to time out and end by itself."""
_REMEMBERED = 3.0
"""Seconds of packets that a new listener hears first, since they run ahead of the frames."""


class LiveSource:
    """It runs in threads of its own. Every method may be called from any thread."""

    name: str
    """Safe to show, like `status` and `description`."""
    status = "connecting"
    layout: Layout | None = None
    """What the source holds; set before its first frame, and anew by each reconnect."""
    connected = False
    reconnects = 0
    duration: float | None = None
    """A file's length in seconds, if it tells."""
    position: float | None = None
    """Where in a file the latest frame is; None for a camera or a stream."""
    paused = False

    def __init__(self, name: str, patience: float) -> None:
        self.name = name
        self._newest = Newest(patience)
        self._listeners: list[Listener] = []
        self._recent: deque[LivePacket] = deque()
        self._announcing = threading.Lock()
        self._closing = threading.Event()
        self._threads: list[threading.Thread] = []
        self._began = time.monotonic()

    def next(self, timeout: float | None = None) -> LiveFrame | None:
        """The newest frame not yet delivered, or None if there is none in `timeout` seconds."""
        return self._newest.take(timeout)

    @property
    def drops(self) -> int:
        """Frames that were passed over to keep the delay low."""
        return self._newest.drops

    @property
    def description(self) -> str:
        """The name and the mode obtained."""
        return f"{self.name}: {self.layout.mode}" if self.layout else self.name

    def pause(self, paused: bool) -> None:
        """Only a file can pause."""

    def seek(self, seconds: float) -> None:
        """Only a file can seek. While paused, that delivers one frame."""

    def now(self) -> float:
        """The present on the clock of the frames' times."""
        return time.monotonic() - self._began

    def listen(self, listener: Listener) -> None:
        """Hear every packet, still compressed, in the source's own thread, which must not be kept waiting."""
        with self._announcing:
            for packet in self._recent:
                listener(packet)
            self._listeners.append(listener)

    def stop_listening(self, listener: Listener) -> None:
        with self._announcing:
            self._listeners = [other for other in self._listeners if other != listener]

    def close(self) -> None:
        self._closing.set()
        self._wake()
        for thread in self._threads:
            thread.join(_CLOSE_PATIENCE)
        self.connected, self.status = False, "closed"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _wake(self) -> None:
        """End any wait that does not watch `_closing`."""

    def _announce(self, packet: LivePacket) -> None:
        with self._announcing:
            self._recent.append(packet)
            while self._recent[0].time < packet.time - _REMEMBERED:
                self._recent.popleft()
            for listener in self._listeners:
                listener(packet)

    def _spawn(self, name: str, work: Callable[[], None]) -> None:
        def run() -> None:
            try:
                work()
            except Exception as error:
                self.status = "failed"
                self._newest.fail(error)

        self._threads.append(threading.Thread(target=run, name=f"lumalift-{name}", daemon=True))
        self._threads[-1].start()
