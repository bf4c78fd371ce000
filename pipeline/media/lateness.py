"""Tells a reader that cannot keep up from one that was only held up, as when the whole machine pauses."""

_CAUGHT_UP = 0.5
"""The share of the limit below which a wait is back to normal."""


class Lateness:
    """A queue that has gone over its limit gets as long again to catch up, before anything is dropped.

    A delay that drains by itself needs no remedy.
    """

    def __init__(self, limit: float) -> None:
        self._limit = limit
        self._since: float | None = None

    def persists(self, oldest: float, now: float) -> bool:
        """Whether the item that came at `oldest` should give way. Call it whenever an item comes."""
        waited = now - oldest
        if waited < _CAUGHT_UP * self._limit:
            self._since = None
        if waited < self._limit:
            return False
        if self._since is None:
            self._since = now
        return now - self._since >= self._limit
