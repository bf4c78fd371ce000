"""Video packets on their way to the decoder. If it falls behind, it skips to a later keyframe."""

import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

Item = TypeVar("Item")

_HOPELESS = 10.0
"""Seconds. With no keyframe to skip to for this long, packets are dropped until one comes."""


class _Entry(NamedTuple, Generic[Item]):
    item: Item
    is_keyframe: bool
    arrived: float


class Backlog(Generic[Item]):
    def __init__(self, patience: float, on_drop: Callable[[int], None]) -> None:
        self._patience, self._on_drop = patience, on_drop
        self._entries: deque[_Entry[Item]] = deque()
        self._changed = threading.Condition()
        self._needs_keyframe = False
        self._closed = False

    def put(self, item: Item, *, is_keyframe: bool) -> None:
        with self._changed:
            now = time.monotonic()
            waited = now - self._entries[0].arrived if self._entries else 0.0
            if waited > (self._patience if is_keyframe else _HOPELESS):
                self._on_drop(len(self._entries))
                self._entries.clear()
                self._needs_keyframe = True
            if self._needs_keyframe and not is_keyframe:
                self._on_drop(1)
                return
            self._needs_keyframe = False
            self._entries.append(_Entry(item, is_keyframe, now))
            self._changed.notify()

    def take(self) -> Item | None:
        """None once it is closed."""
        with self._changed:
            self._changed.wait_for(lambda: self._entries or self._closed)
            return None if self._closed else self._entries.popleft().item

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
