"""Where an input is damaged, and what that cost."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from lumalift.errors import LumaliftError
from lumalift.pipeline.messages import clock_time, counted
from lumalift.pipeline.wording import setting

_NEARBY = 1.0
"""Seconds. Faults closer than this are one gap."""
_SUSPECT_FRAMES = 32
"""How long after a fault a hole in the timestamps counts as lost frames, not as a varying rate."""
_GAPS_NAMED = 8
_PACE_FRAMES = 4
"""So many long intervals in a row are a lower rate, as cameras have at night, and not holes."""


class Gap(NamedTuple):
    """A stretch with missing or damaged frames, in seconds after the input's first frame."""

    start: float
    end: float

    def __str__(self) -> str:
        start, end = clock_time(self.start), clock_time(self.end)
        return start if start == end else f"{start} to {end}"


@dataclass
class Damage:
    name: str
    strict: bool = False
    start: float = 0.0
    """Faults before this time are outside the job."""
    gaps: list[Gap] = field(default_factory=list)
    repaired: int = 0
    """Frames in which the decoder hid an error."""
    cut_short: bool = False
    _refused: int = 0
    _missing: int = 0
    _suspect: int = 0
    _last: float | None = None
    _intervals: deque[float] = field(default_factory=lambda: deque(maxlen=_PACE_FRAMES))

    @property
    def lost(self) -> int:
        """A refused packet usually leaves a hole too, so the two counts overlap."""
        return max(self._refused, self._missing)

    def fault(self, *, refused: bool = False) -> None:
        """Something went wrong just after the last frame."""
        time = self._last or 0.0
        self._suspect = _SUSPECT_FRAMES
        if self._mark(time, time):
            self._refused += refused

    def suspect(self) -> None:
        """Something that is a fault only if frames turn out to be missing."""
        self._suspect = _SUSPECT_FRAMES

    def frame(self, time: float, step: float, *, concealed: bool = False) -> None:
        if concealed:
            self.suspect()
        if len(self._intervals) == _PACE_FRAMES:
            step = max(step, min(self._intervals))
        if self._last is not None:
            self._intervals.append(time - self._last)
            if self._suspect and time - self._last > 1.75 * step:
                self._hole(self._last + step, time, step)
        if concealed and self._mark(time, time + step):
            self.repaired += 1
        self._suspect = max(self._suspect - 1, 0)
        self._last = time

    def ended_early(self, missing_seconds: float, step: float) -> None:
        start = (self._last or 0.0) + step
        self.cut_short = True
        self._hole(start, start + missing_seconds, step)

    def include(self, gaps: Iterable[Gap], lost: int, repaired: int, *, cut_short: bool) -> None:
        """Add what was found in the next piece of the input."""
        for gap in gaps:
            self._mark(*gap)
        self._missing += lost
        self.repaired += repaired
        self.cut_short |= cut_short

    def _hole(self, start: float, end: float, step: float) -> None:
        if self._mark(start, end):
            self._missing += math.floor((end - max(start, self.start)) / step + 0.5)

    def _mark(self, start: float, end: float) -> bool:
        if end < self.start:
            return False
        if self.strict:
            raise LumaliftError(
                f"{self.name} is damaged at {clock_time(start)}; "
                f"leave out {setting('input.strict')} to keep what decodes"
            )
        if self.gaps and start <= self.gaps[-1].end + _NEARBY:
            earlier = self.gaps.pop()
            start, end = min(start, earlier.start), max(end, earlier.end)
        self.gaps.append(Gap(start, end))
        return True

    def __str__(self) -> str:
        places = ", ".join(map(str, self.gaps[:_GAPS_NAMED]))
        if len(self.gaps) > _GAPS_NAMED:
            places += f" and {counted(len(self.gaps) - _GAPS_NAMED, 'more place')}"
        costs = [f"about {counted(self.lost, 'frame')} lost"] if self.lost else []
        costs += [f"{counted(self.repaired, 'frame')} patched up"] if self.repaired else []
        costs.append("every frame that decodes is kept")
        return f"{'cut short or damaged' if self.cut_short else 'damaged'} at {places}: {'; '.join(costs)}"
