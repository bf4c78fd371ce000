"""Averaging over time, from timestamps and with no look-ahead."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Generic, TypeVar

import numpy as np

from lumalift.stages.finite import finite
from lumalift.stages.frame import Floats

State = TypeVar("State")

_SAMPLING_INTERVAL = 0.15
"""Seconds between a slow measurement's readings. Shorter follows a change sooner, and costs time."""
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


@dataclass(frozen=True, slots=True)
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

    def at_adaptation_speed(self) -> "Tick":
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
        for scene in self._states.keys() - {tick.scene, tick.interrupted_scene}:
            del self._states[scene]
        return self._states[tick.scene]


class Smoother:
    """An exponential average over one scene. It starts as a running mean, so that it settles quickly."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._average: Floats | None = None
        self._count = 0

    def update(self, value: Floats, tick: Tick) -> Floats:
        """Raises NonFiniteError, and stays as it was, if the value holds NaN or infinity."""
        if tick.transition is Transition.HOLD:
            return finite(value) if self._average is None else self._average
        finite(value)
        self._count += 1
        if self._average is None or self._seconds <= 0:
            self._average = value
        else:
            weight = max(1 / self._count, -math.expm1(-tick.elapsed / self._seconds))
            self._average = self._average + min(weight, 1) * (value - self._average)
        return self._average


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

    def __init__(self, seconds: float, interval: float = _SAMPLING_INTERVAL) -> None:
        self._interval = min(interval, seconds)
        self._smoother = DoubleSmoother(seconds)
        self._latest: Floats | None = None
        self._slot = 0.0

    def update(self, measure: Callable[[], Floats], tick: Tick) -> Floats:
        slot = (tick.time + _TIME_TOLERANCE) // self._interval if self._interval else math.nan
        due = slot != self._slot or tick.elapsed >= self._interval
        if self._latest is None or (due and tick.transition is not Transition.HOLD):
            self._latest, self._slot = finite(measure()), slot
        return self._smoother.update(self._latest, tick)


class VerdictMeter:
    """A running estimate, from 0 to 1, of how far a scene calls for a stage.

    The lowest reading of the last second counts, or a blinking lamp would keep flipping the verdict.
    """

    def __init__(self, seconds: float) -> None:
        self._sampler = Sampler(min(seconds, _SAMPLING_INTERVAL))
        self._smoother = DoubleSmoother(_VERDICT_SMOOTHING * seconds)
        self._readings: deque[float] = deque(maxlen=_VERDICT_READINGS if seconds else 1)

    def measure(self, reading: Callable[[], float], tick: Tick) -> float:
        def read() -> Floats:
            self._readings.append(finite(reading()))
            return np.array(min(self._readings))

        lowest = self._sampler.update(read, tick)
        # A scene's first readings rest on few frames. If wrong, they must not leave a long drift.
        if len(self._readings) < _VERDICT_READINGS:
            tick = replace(tick, elapsed=tick.elapsed * _SETTLING_SPEED)
        return float(self._smoother.update(lowest, tick))
