"""How many frames a tab may be sent, and how well it keeps up."""

import time
from collections import deque
from typing import NamedTuple

from lumalift.pipeline.web.preview.engine import FramePair

_IN_FLIGHT = 2
"""One frame is encoded while the tab draws the other. More would only queue."""
_WINDOW = 2.0
"""Seconds over which the rate and the delay are taken."""


class _Drawn(NamedTuple):
    at: float
    delay: float


class Pace:
    """One tab's flow control: the frames on their way to it, and when it drew the last ones."""

    def __init__(self) -> None:
        self._in_flight: deque[float | None] = deque()
        self._drawn: deque[_Drawn] = deque()
        self._number: int | None = None
        self.skipped = 0
        """Enhanced frames that the tab was too slow for."""

    @property
    def has_room(self) -> bool:
        return len(self._in_flight) < _IN_FLIGHT

    def sent(self, pair: FramePair) -> None:
        advance = 0 if self._number is None else pair.number - self._number
        self.skipped += max(advance - 1, 0)
        self._in_flight.append(pair.decoded_at if advance else None)
        self._number = pair.number

    def drawn(self) -> None:
        if self._in_flight and (decoded_at := self._in_flight.popleft()) is not None:
            now = time.monotonic()
            self._drawn.append(_Drawn(now, now - decoded_at))

    def rest(self) -> None:
        """The tab is hidden, so the frames it misses are no drops."""
        self._number = None

    def figures(self) -> dict[str, float | None]:
        """The rate, and the delay's 95th percentile, over the last moments."""
        drawn, oldest = self._drawn, time.monotonic() - _WINDOW
        while drawn and drawn[0].at < oldest:
            drawn.popleft()
        span = drawn[-1].at - drawn[0].at if drawn else 0
        if not span:
            return {"fps": None, "delay": None}
        delays = sorted(each.delay for each in drawn)
        return {"fps": (len(drawn) - 1) / span, "delay": delays[int(0.95 * len(delays))]}
