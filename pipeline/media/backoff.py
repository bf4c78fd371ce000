"""How long to wait before trying a connection again, and what to say about it."""

import time

from lumalift.errors import LumaliftError
from lumalift.pipeline.media.network import Denied
from lumalift.pipeline.messages import Warn

_SHORTEST, _LONGEST = 0.25, 8.0
"""Seconds between attempts. The wait doubles from one to the other."""
_AFTER_DENIAL = 60.0
"""Seconds after a wrong login, since cameras lock an account that tries faster."""
_STEADY = 5.0
"""Seconds that a connection must last for the waits to start from the shortest again."""


class Backoff:
    """The exponential backoff of one address."""

    def __init__(self, warn: Warn) -> None:
        self._warn = warn
        self._wait = _SHORTEST
        self._told: set[str] = set()
        self._connected_at: float | None = None
        self.has_worked = False

    def succeeded(self, name: str) -> None:
        if self._told:
            self._warn(f"connected to {name}" + (" again" if self.has_worked else ""))
        self._told.clear()
        self.has_worked, self._connected_at = True, time.monotonic()

    def failed(self, error: LumaliftError) -> float:
        """The seconds to wait. Each cause is told once in an outage, however long that lasts."""
        if self._connected_at is not None and time.monotonic() - self._connected_at >= _STEADY:
            self._wait = _SHORTEST
        self._connected_at = None
        if str(error) not in self._told:
            self._told.add(str(error))
            self._warn(f"{error}; trying again until it works")
        wait, self._wait = self._wait, min(2 * self._wait, _LONGEST)
        return _AFTER_DENIAL if isinstance(error, Denied) else wait
