"""Averaging over time, from timestamps and with no look-ahead."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from lumalift.stages.frame import Floats


class Event(Enum):
    """How a frame relates to those before it."""

    CONTINUE = auto()
    CUT = auto()
    """A new scene, the first frame, or a still."""
    RESUME = auto()
    """The last cut was only a flash: the scene before it is back."""
    HOLD = auto()
    """No frame of the video, only sample colours: treat them as the last frame was, and learn nothing."""


@dataclass(frozen=True, slots=True)
class Tick:
    event: Event
    elapsed: float = 0.0
    """Seconds since the frame before."""
    time: float = 0.0
    haste: float = 1.0
    """Above 1 while the whole picture brightens, when a gain that lags behind would burn it out."""

    def hurried(self) -> "Tick":
        return Tick(self.event, self.elapsed * self.haste, self.time)


class Smoother:
    """An exponential average that starts as a running mean, so that it settles quickly after a cut."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._state: tuple[Floats, int] | None = None
        self._before_cut: tuple[Floats, int] | None = None

    def update(self, value: Floats, tick: Tick) -> Floats:
        if tick.event is Event.HOLD and self._state is not None:
            return self._state[0]
        if tick.event is Event.CUT or self._seconds <= 0:
            self._before_cut, self._state = self._state, None
        elif tick.event is Event.RESUME:
            self._before_cut, self._state = None, self._before_cut
        if self._state is None:
            self._state = value, 1
            return value
        average, count = self._state
        weight = max(1 / (count + 1), -math.expm1(-tick.elapsed / self._seconds))
        self._state = average + weight * (value - average), count + 1
        return self._state[0]


class DoubleSmoother:
    """Two averages in a row, with the delay of one. Far less of a blinking lamp gets through."""

    def __init__(self, seconds: float) -> None:
        self._first, self._second = Smoother(seconds / 2), Smoother(seconds / 2)

    def update(self, value: Floats, tick: Tick) -> Floats:
        return self._second.update(self._first.update(value, tick), tick)


class Sampler:
    """Smooths a measurement that changes slowly, and so is taken only a few times a second.

    The moments follow the clock, so that a job which starts elsewhere in the video measures the same frames.
    """

    def __init__(self, seconds: float, interval: float = 0.15) -> None:
        self._interval = min(interval, seconds)
        self._smoother = DoubleSmoother(seconds)
        self._latest: Floats | None = None
        self._slot = 0.0

    def update(self, measure: Callable[[], Floats], tick: Tick) -> Floats:
        slot = (tick.time + 1e-4) // self._interval if self._interval else math.nan
        due = slot != self._slot or tick.elapsed >= self._interval
        if self._latest is None or tick.event is not Event.CONTINUE or due:
            self._latest, self._slot = measure(), slot
        return self._smoother.update(self._latest, tick)
