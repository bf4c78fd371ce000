"""The queue between a connection and its decoder. When the decoder falls behind, it skips to a keyframe."""

import threading
import time
from collections import deque
from dataclasses import dataclass
from typing import Generic, TypeVar

from lumalift.pipeline.media.lateness import Lateness

T = TypeVar("T")

_MAX_BACKLOG = 10.0
"""Seconds. With no keyframe to skip to for this long, packets are skipped until one comes."""


@dataclass
class _Entry(Generic[T]):
    item: T
    arrived: float
    skipped: bool


class Backlog(Generic[T]):
    """Packets that wait for the decoder. A skipped one still comes out, marked, for `--keep-original`."""

    def __init__(self, max_latency: float) -> None:
        self._lateness = Lateness(max_latency)
        self._entries: deque[_Entry[T]] = deque()
        self._changed = threading.Condition()
        self._needs_keyframe = False
        self._closed = False

    def put(self, item: T, *, is_keyframe: bool = False) -> None:
        with self._changed:
            now = time.monotonic()
            oldest = next((entry.arrived for entry in self._entries if not entry.skipped), now)
            is_late = self._lateness.persists(oldest, now)
            if (is_late and is_keyframe) or now - oldest > _MAX_BACKLOG:
                for entry in self._entries:
                    entry.skipped = True
                self._needs_keyframe = True
            self._needs_keyframe &= not is_keyframe
            self._entries.append(_Entry(item, now, self._needs_keyframe))
            self._changed.notify()

    def take(self) -> tuple[T, bool] | None:
        """The next item and whether to skip it; None once the backlog is closed."""
        with self._changed:
            self._changed.wait_for(lambda: self._entries or self._closed)
            if self._closed:
                return None
            entry = self._entries.popleft()
            return entry.item, entry.skipped

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
