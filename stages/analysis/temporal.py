"""Averaging over time, from timestamps and with no look-ahead."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Generic, TypeVar

from lumalift.stages.finite import finite
from lumalift.stages.frame import Floats

State = TypeVar("State")
Value = TypeVar("Value", Floats, float)

_SAMPLING_INTERVAL = 0.15
"""Seconds between a slow measurement's readings. Shorter follows a change sooner, and costs time."""
_STEADY_SPACING = 3
"""How many times further apart they are while the picture is steady."""
_VERDICT_READINGS = 7
"""A second's readings, of which the lowest counts. More makes a verdict steadier, and slower to rise."""
_VERDICT_SMOOTHING = 2
"""The multiple of a stage's `smoothing` over which a verdict is averaged."""
_SETTLING_SPEED = 8
"""How many times faster a verdict moves in a scene's first second."""
_TIME_TOLERANCE = 1e-4
"""Seconds. A frame that rounding puts just before a reading is due still takes it."""


class Transition(Enum):
    """How a frame relates to those before it."""

    CONTINUE = auto()
    CUT = auto()
    """A new scene, the first frame, or a still."""
    RESUME = auto()
    """The last cut was only a flash: the scene before it is back."""
    HOLD = auto()
    """Treat these pixels as the last frame was treated, and learn nothing from them."""


@dataclass(slots=True)  # not frozen, which is several times slower to make
class Tick:
    """A frame's place in time and among the scenes: all that an average over time needs to know."""

    transition: Transition
    elapsed: float = 0.0
    """Seconds since the frame before."""
    time: float = 0.0
    adaptation_speed: float = 1.0
    """Above 1 while the whole picture brightens, when a gain that lags behind would burn it out."""
    scene: int = 0
    """Counts the cuts, and goes back to its earlier value when one was only a flash."""
    interrupted_scene: int | None = None
    """The scene that would resume if the last cut turned out to be a flash."""
    is_steady: bool = False
    """Whether the picture has hardly changed for a while, so that a new measurement would tell little."""

    def at_adaptation_speed(self) -> "Tick":
        if self.adaptation_speed == 1:
            return self
        return replace(self, elapsed=self.elapsed * self.adaptation_speed, adaptation_speed=1.0)


class PerScene(Generic[State]):
    """A state for each scene. That of the scene before a cut is kept while the cut may be a flash."""

    def __init__(self, make: Callable[[], State]) -> None:
        self._make = make
        self._states: dict[int, State] = {}

    def __iter__(self) -> Iterator[State]:
        return iter(self._states.values())

    def at(self, tick: Tick) -> State:
        if tick.scene not in self._states:
            self._states[tick.scene] = self._make()
        if len(self._states) > 1:
            for scene in self._states.keys() - {tick.scene, tick.interrupted_scene}:
                del self._states[scene]
        return self._states[tick.scene]


class Smoother(Generic[Value]):
    """An exponential average over one scene. It starts as a running mean, so that it settles quickly."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._average: Value | None = None
        self._count = 0

    def update(self, value: Value, tick: Tick) -> Value:
        """Raises NonFiniteError, and stays as it was, if the value holds NaN or infinity."""
        if tick.transition is Transition.HOLD and self._average is not None:
            return self._average
        return self.update_checked(finite(value), tick)

    def update_checked(self, value: Value, tick: Tick) -> Value:
        """For a value that is known to be finite."""
        if tick.transition is Transition.HOLD:
            return value if self._average is None else self._average
        self._count += 1
        if self._average is None or self._seconds <= 0:
            self._average = value
        else:
            weight = max(1 / self._count, -math.expm1(-tick.elapsed / self._seconds))
            self._average = self._average + min(weight, 1.0) * (value - self._average)
        return self._average


class DoubleSmoother(Generic[Value]):
    """Two averages in a row, with the delay of one. Far less of a blinking lamp gets through."""

    def __init__(self, seconds: float) -> None:
        self._first: Smoother[Value] = Smoother(seconds / 2)
        self._second: Smoother[Value] = Smoother(seconds / 2)

    def update(self, value: Value, tick: Tick) -> Value:
        return self._second.update_checked(self._first.update(value, tick), tick)

    def update_checked(self, value: Value, tick: Tick) -> Value:
        return self._second.update_checked(self._first.update_checked(value, tick), tick)


class Schedule:
    """Says when something that is done only a few times a second is due.

    The moments follow the clock, so that a job which starts elsewhere in the video picks the same frames.
    """

    def __init__(self, interval: float, *, relaxes: bool = True) -> None:
        """If it `relaxes`, the interval grows while the picture is steady. A steady one may get noisier."""
        self._interval, self._relaxes = interval, relaxes
        self._done_at: float | None = None

    def is_due(self, tick: Tick) -> bool:
        if self._done_at is None:
            return True
        if tick.transition is Transition.HOLD:
            return False
        interval = self._interval * (_STEADY_SPACING if self._relaxes and tick.is_steady else 1)
        if tick.elapsed >= interval:
            return True
        return (tick.time + _TIME_TOLERANCE) // interval != (self._done_at + _TIME_TOLERANCE) // interval

    def mark_done(self, tick: Tick) -> None:
        self._done_at = tick.time


class Sampler(Generic[Value]):
    """Smooths a measurement that changes slowly, and so is taken only a few times a second."""

    def __init__(self, seconds: float, interval: float = _SAMPLING_INTERVAL, *, relaxes: bool = True) -> None:
        self._schedule = Schedule(min(interval, seconds), relaxes=relaxes)
        self._smoother: DoubleSmoother[Value] = DoubleSmoother(seconds)
        self._latest: Value

    def update(self, measure: Callable[[], Value], tick: Tick) -> Value:
        if self._schedule.is_due(tick):
            self._latest = finite(measure())
            self._schedule.mark_done(tick)
        return self._smoother.update_checked(self._latest, tick)


class VerdictMeter:
    """A running estimate, from 0 to 1, of how far a scene calls for a stage.

    The lowest reading of the last second counts, or a blinking lamp would keep flipping the verdict.
    """

    def __init__(self, seconds: float) -> None:
        self._sampler = Sampler[float](min(seconds, _SAMPLING_INTERVAL))
        self._smoother = DoubleSmoother[float](_VERDICT_SMOOTHING * seconds)
        self._readings: deque[float] = deque(maxlen=_VERDICT_READINGS if seconds else 1)

    def measure(self, reading: Callable[[], float], tick: Tick) -> float:
        def read() -> float:
            self._readings.append(float(finite(reading())))
            return min(self._readings)

        lowest = self._sampler.update(read, tick)
        # A scene's first readings rest on few frames. If wrong, they must not leave a long drift.
        if len(self._readings) < _VERDICT_READINGS:
            tick = replace(tick, elapsed=tick.elapsed * _SETTLING_SPEED)
        return self._smoother.update_checked(lowest, tick)
