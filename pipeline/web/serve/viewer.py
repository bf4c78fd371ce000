"""What waits to be sent to one viewer. A slow one skips ahead, and so holds up nobody."""

import asyncio
from collections import deque
from contextlib import suppress
from time import monotonic

from lumalift.pipeline.web.serve.messages import Chunk, Pull

_MAX_BACKLOG = 2.0
"""Seconds of the transport stream that may wait. Of JPEGs, only the newest does."""


class Viewer:
    def __init__(self, pull: Pull) -> None:
        self.pull = pull
        self.is_closed = False
        self._waiting: deque[tuple[bytes, float]] = deque()
        """Each with the time at which it came."""
        self._changed = asyncio.Event()
        self._needs_entry = True
        self._last_jpeg: float | None = None

    def offer(self, chunk: Chunk) -> None:
        now = monotonic()
        if self.pull != "h264":
            if chunk.time == self._last_jpeg:  # sent again for a new viewer
                return
            self._last_jpeg = chunk.time
            self._waiting.clear()
        elif self._waiting and now - self._waiting[0][1] > _MAX_BACKLOG:
            self._waiting.clear()
            self._needs_entry = True
        if chunk.is_entry or not self._needs_entry:
            self._needs_entry = False
            self._waiting.append((chunk.data, now))
            self._changed.set()

    async def take(self, seconds: float) -> bytes:
        """What is next, or nothing if none comes in time or the viewer is closed."""
        if not (self._waiting or self.is_closed):
            self._changed.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self._changed.wait()
        return self._waiting.popleft()[0] if self._waiting else b""

    def close(self) -> None:
        self.is_closed = True
        self._changed.set()
