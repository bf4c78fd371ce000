"""Hands frames from a source's thread to its reader, dropping those that would add delay."""

import threading
import time
from collections import deque
from dataclasses import dataclass, replace

from lumalift.stages.frame import Frame

_MAX_WAITING = 60


@dataclass(frozen=True)
class LiveFrame:
    frame: Frame
    """Its time only ever grows: across reconnects, loops and seeks too."""
    decoded_at: float
    """On `time.monotonic`. For a file, when the frame fell due."""
    jumped: bool = False
    """Whether a reconnect, a loop or a seek lies between this frame and the one delivered before it."""


class Newest:
    def __init__(self, patience: float) -> None:
        """A frame gives way to a newer one once it has waited `patience` seconds."""
        self._patience = patience
        self._frames: deque[LiveFrame] = deque()
        self._changed = threading.Condition()
        self._error: BaseException | None = None
        self.drops = 0

    def put(self, frame: LiveFrame) -> None:
        with self._changed:
            self._frames.append(frame)
            self._drop_stale()
            self._changed.notify()

    def count_drops(self, number: int) -> None:
        with self._changed:
            self.drops += number

    def fail(self, error: BaseException) -> None:
        with self._changed:
            self._error = error
            self._changed.notify_all()

    def take(self, timeout: float | None) -> LiveFrame | None:
        with self._changed:
            self._changed.wait_for(lambda: self._frames or self._error, timeout)
            self._drop_stale()
            if self._frames:
                return self._frames.popleft()
            if self._error:
                raise self._error
            return None

    def _drop_stale(self) -> None:
        frames, oldest = self._frames, time.monotonic() - self._patience
        while len(frames) > _MAX_WAITING or (len(frames) > 1 and frames[0].decoded_at <= oldest):
            self.drops += 1
            if frames.popleft().jumped:
                frames[0] = replace(frames[0], jumped=True)
