"""Telling a new scene from a lamp, a flash, a passer-by or a fade, with no look-ahead."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from lumalift.stages.analysis.temporal import Smoother, Tick, Transition
from lumalift.stages.frame import Floats, Format, Frame
from lumalift.stages.image import levels
from lumalift.stages.image.levels import median

_GRID = 12, 16
_USUAL_INTERVAL = 1 / 30
"""Stands in for the time between frames when the clock stalls or runs backwards."""
_LONGEST_FLASH = 0.25
_RECENT_FRAMES = 2
"""A scene is known again by any of its last frames, since a flash may begin too faintly to count as a cut."""
_AVERAGE_SECONDS = 0.7
"""How far back the brightness lies against which a rise is measured."""
_BLACK, _VISIBLE_STEP = 1.5, 4
_MOST_OF_THE_PICTURE = 0.55
_SUDDEN_RISE = 0.25
"""A fast pan also changes most blocks, but it did so on the frame before too."""
_LIGHT_SWITCH_LEVELS, _LIGHT_SWITCH_RATIO = 20, 1.5


def _changed_share(before: Floats, after: Floats) -> float:
    """The share of blocks that differ, once a change of overall brightness is allowed for."""
    ratio = median((after + 2) / (before + 2))
    expected = (before + 2) * ratio - 2
    differs = np.abs(after - expected) > 1.5 + 0.08 * np.maximum(after, expected)
    # Black bars say nothing either way, but a lamp in a black room must not become "most of the picture".
    lit = int(np.count_nonzero(np.maximum(before, after) > _BLACK))
    return float(np.count_nonzero(differs) / max(lit, 0.7 * differs.size))


def _light_step(before: Floats, after: Floats) -> float:
    """The change of most blocks in levels."""
    return abs(median(after - before))


def _light_switched(before: Floats, after: Floats) -> bool:
    ratio = median((after + 2) / (before + 2))
    return _light_step(before, after) > _LIGHT_SWITCH_LEVELS and max(ratio, 1 / ratio) > _LIGHT_SWITCH_RATIO


def _is_alike(before: Floats, after: Floats, largest_step: float) -> bool:
    return _changed_share(before, after) < _MOST_OF_THE_PICTURE and _light_step(before, after) < largest_step


@dataclass
class _Scene:
    """What is remembered of a run of frames between cuts."""

    number: int
    recent: deque[Floats] = field(default_factory=lambda: deque(maxlen=_RECENT_FRAMES))
    average: Smoother = field(default_factory=lambda: Smoother(_AVERAGE_SECONDS))


class CutDetector:
    """Finds cuts. A flash looks like a cut when it comes, so the scene before a cut is briefly remembered."""

    def __init__(self) -> None:
        self._format: Format | None = None
        self._last: Floats | None = None
        self._time = 0.0
        self._lost = 0.0
        """What must be added to the source's clock to keep it running forward."""
        self._motion = 0.0
        self._step = 0.0
        self._emerged = False
        self._cuts = 0
        self._scene = _Scene(0)
        self._interrupted: _Scene | None = None
        self._since_interrupted = 0.0

    def restart(self) -> None:
        """Take the next frame for the first of another video."""
        self._last, self._emerged = None, False
        self._lost = self._motion = self._step = 0.0

    def observe(self, frame: Frame) -> Tick:
        if frame.photo or frame.format != self._format:
            self._format = frame.format
            self.restart()
        if frame.photo:
            self._follow(Transition.CUT, 0.0)
            return Tick(Transition.CUT, scene=self._scene.number)
        blocks = np.maximum(levels.thumbnail(frame.tones, frame.scale, *_GRID), 0)
        elapsed = frame.time - self._time
        if self._last is not None and elapsed <= 0:
            self._lost += _USUAL_INTERVAL - elapsed
            elapsed = _USUAL_INTERVAL
        event = self._classify(blocks)
        self._follow(event, elapsed)
        self._last, self._time = blocks, frame.time
        self._scene.recent.append(blocks)
        rise = median((blocks + 2) / (self._scene.average.update(blocks, Tick(event, elapsed)) + 2))
        return Tick(
            event,
            elapsed,
            frame.time + self._lost,
            adaptation_speed=float(1 + 14 * levels.ease(rise, 1.04, 1.25)),
            scene=self._scene.number,
            interrupted_scene=self._interrupted.number if self._interrupted else None,
        )

    def _follow(self, event: Transition, elapsed: float) -> None:
        self._since_interrupted += elapsed
        if event is Transition.RESUME and self._interrupted:
            self._scene, self._interrupted = self._interrupted, None
        elif self._since_interrupted > _LONGEST_FLASH or self._last is None:
            self._interrupted = None
        if event is Transition.CUT:
            # Each frame of a flash may be a cut of its own. The scene to return to is that before the first.
            if self._interrupted is None and self._last is not None:
                self._interrupted, self._since_interrupted = self._scene, 0.0
            self._cuts += 1
            self._scene = _Scene(self._cuts)

    def _classify(self, blocks: Floats) -> Transition:
        if self._last is None:
            return Transition.CUT
        share, step = _changed_share(self._last, blocks), _light_step(self._last, blocks)
        rearranged = share > max(_MOST_OF_THE_PICTURE, min(self._motion + _SUDDEN_RISE, 0.9))
        switched = step > 3 * self._step and _light_switched(self._last, blocks)
        was_black, emerged, self._emerged = self._last.max() < _BLACK, self._emerged, False
        dropped_out = blocks.max() < _BLACK and step > max(_VISIBLE_STEP, 3 * self._step)
        if self._interrupted and (rearranged or step > _VISIBLE_STEP):
            closer = _LIGHT_SWITCH_LEVELS / 2 if rearranged else min(_LIGHT_SWITCH_LEVELS, step) / 2
            if any(_is_alike(earlier, blocks, closer) for earlier in self._interrupted.recent):
                return Transition.RESUME
        if was_black and step < _LIGHT_SWITCH_LEVELS:
            # A fade from black or a cut to a dark scene? Only the next frame can tell.
            self._emerged = step > _VISIBLE_STEP
        elif rearranged or switched or dropped_out or (emerged and step < self._step / 4):
            return Transition.CUT
        self._motion, self._step = share, step
        return Transition.CONTINUE
