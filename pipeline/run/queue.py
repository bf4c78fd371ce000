"""The bounded queue that joins the runner's threads."""

import threading
import time
from collections import deque
from collections.abc import Callable

from lumalift.pipeline.media.lateness import Lateness
from lumalift.pipeline.media.source import Item, Packet
from lumalift.stages.frame import Frame

SIGNAL_CHECK = 0.1
"""Seconds. On Windows a wait with no timeout does not notice Ctrl-C."""
FILE_FRAMES, LIVE_FRAMES = 4, 60
"""The most frames in a queue that waits, and in one that drops."""
_MAX_ITEMS = 8192
"""With packets, which are small. A live sink has to be stuck for minutes to reach this."""


class ItemQueue:
    """A queue of frames, packets and the source's other items, in their order.

    With no `max_latency`, a full queue makes `put` wait. With one, a frame that has waited so many seconds
    gives way to a newer frame, unless the delay soon passes. Packets give way only once there are thousands.
    """

    def __init__(self, max_latency: float | None, on_drop: Callable[[], None]) -> None:
        self._max_latency, self._on_drop = max_latency, on_drop
        self._lateness = Lateness(max_latency or 0.0)
        self._items: deque[Item] = deque()
        self._frames: deque[tuple[Frame, float]] = deque()
        """The frames among the items, each with the time at which it came."""
        self._changed = threading.Condition()
        self._closed = False

    def __len__(self) -> int:
        return len(self._items)

    @property
    def is_finished(self) -> bool:
        return self._closed and not self._items

    def put(self, item: Item) -> bool:
        """False if the queue is closed."""
        with self._changed:
            while self._max_latency is None and self._is_full() and not self._closed:
                self._changed.wait(SIGNAL_CHECK)
            if self._closed:
                return False
            self._items.append(item)
            if isinstance(item, Frame):
                self._frames.append((item, time.monotonic()))
            self._drop_stale()
            self._changed.notify_all()
            return True

    def get(self, timeout: float | None = None) -> Item | None:
        """None if nothing comes in time, or if the queue is finished."""
        with self._changed:
            self._changed.wait_for(lambda: self._items or self._closed, timeout)
            self._drop_stale()
            if not self._items:
                return None
            item = self._items.popleft()
            if isinstance(item, Frame):
                self._frames.popleft()
            self._changed.notify_all()
            return item

    def close(self, *, discard: bool = False) -> None:
        """Nothing more is taken in. Neither side waits from now on."""
        with self._changed:
            self._closed = True
            if discard:
                self._items.clear()
                self._frames.clear()
            self._changed.notify_all()

    def _is_full(self) -> bool:
        return len(self._frames) >= FILE_FRAMES or len(self._items) >= _MAX_ITEMS

    def _drop_stale(self) -> None:
        if self._max_latency is None:
            return
        frames, now = self._frames, time.monotonic()
        while frames and (self._lateness.persists(frames[0][1], now) or len(frames) > LIVE_FRAMES):
            if len(frames) == 1:  # it has no newer one to give way to
                break
            self._items.remove(frames.popleft()[0])
            self._on_drop()
        if len(self._items) > _MAX_ITEMS:
            oldest_packet = next((n for n, item in enumerate(self._items) if isinstance(item, Packet)), None)
            if oldest_packet is not None:
                del self._items[oldest_packet]
