"""Telling a new scene from a lamp, a flash, a passer-by or a fade, with no look-ahead."""

from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lumalift.stages.analysis.temporal import Smoother, Tick, Transition
from lumalift.stages.frame import Floats, Format, Frame
from lumalift.stages.image import levels
from lumalift.stages.kernels.reference.measuring import LightTerms

# Levels are 8-bit. A cut makes every stage forget its averages: a false one shows as a jump in brightness,
# and a missed one as a slow drift.

_GRID = 12, 16
"""Rows and columns of the blocks whose means are compared. More makes motion look like a cut."""
_FALLBACK_INTERVAL = 1 / 30
"""Stands in for the time between frames when the clock stalls or runs backwards."""
_LONGEST_FLASH = 0.25
"""Seconds within which a scene that comes back carries on as it was."""
_RECENT_FRAMES = 2
"""A scene is known again by any of its last frames, since a flash may begin too faintly to count as a cut."""
_AVERAGE_SECONDS = 0.7
"""How far back the brightness lies against which a rise is measured."""
_BRIGHTENING, _MAX_ADAPTATION_SPEED = (1.04, 1.25), 15
"""Ramp over that rise, as a ratio, and how many times faster gains then adapt. Slower burns highlights."""
_STEADY_RATIO, _STEADY_SHARE = 1.01, 0.05
"""Steady means that most blocks stay within this factor of that average, and only this share move."""
_STEADY_SECONDS = 1.0
"""For how long it must have been so. Shorter lets a measurement miss the end of a change."""
_BLACK = 1.5
"""A block below this level shows nothing."""
_VISIBLE_STEP = 4
"""A smaller change of the whole picture begins no flash and no dropout."""
_RATIO_OFFSET = 2
"""Added to levels before dividing them, so that noise near black is no change of light."""
_BLOCK_TOLERANCE, _BLOCK_TOLERANCE_SHARE = 1.5, 0.08
"""A block has changed if it is off by these levels plus this share of its own. Lower finds more cuts."""
_MIN_LIT_SHARE = 0.7
"""Changed blocks are counted against at least this share of all blocks, however few are lit."""
_MOST_OF_THE_PICTURE = 0.55
"""The share of blocks that a cut changes. Lower takes a large passer-by for a cut."""
_SUDDEN_RISE = 0.25
"""By how much that share must pass the last frame's. A fast pan also changes most blocks, but keeps on."""
_CERTAIN_SHARE = 0.9
"""A share above this is a cut even during a pan."""
_LIGHT_SWITCH_RATIO = 1.5
"""A visible change of brightness by this factor is a light or a flash. The picture adapts at once."""
_SAME_LIGHT_RATIO, _SAME_LIGHT_LEVELS = 1.15, 10
"""A scene is back once its brightness is within both. More mixes a flash's afterglow into its averages."""
_FADE_IN_STEP = 20
"""A larger step up from black is a cut. A smaller one may be the start of a fade."""
_SUDDEN_STEP = 3
"""A change of brightness must be this many times the last frame's, or it is part of a fade."""
_SETTLED_STEP = 0.25
"""After black, a change that falls to this share of the last one shows a cut, and not a fade in."""
_TERMS = LightTerms(
    _RATIO_OFFSET, tolerance=_BLOCK_TOLERANCE, tolerance_share=_BLOCK_TOLERANCE_SHARE, black=_BLACK
)


class _Difference(NamedTuple):
    """Between two frames' block means."""

    share: float
    """Of the blocks that differ, once a change of overall brightness is allowed for."""
    step: float
    """The change of most blocks, in levels."""
    factor: float
    """By which most blocks have brightened or darkened."""

    @classmethod
    def between(cls, before: Floats, after: Floats) -> "_Difference":
        change = levels.light_change(before, after, _TERMS)
        # Black bars say nothing either way, but a lamp in a black room must not become "most of the picture".
        share = change.changed / max(change.lit, _MIN_LIT_SHARE * after.size)
        return cls(share, abs(change.step), max(change.ratio, 1 / change.ratio))


def _is_alike(before: Floats, after: Floats, largest_step: float) -> bool:
    share, step, factor = _Difference.between(before, after)
    return share < _MOST_OF_THE_PICTURE and step < largest_step and factor < _SAME_LIGHT_RATIO


@dataclass
class _Scene:
    """What is remembered of a run of frames between cuts."""

    number: int
    recent: deque[Floats] = field(default_factory=lambda: deque(maxlen=_RECENT_FRAMES))
    average: Smoother[Floats] = field(default_factory=lambda: Smoother[Floats](_AVERAGE_SECONDS))
    steady_for: float = 0.0


class CutDetector:
    """Finds cuts. A flash looks like a cut when it comes, so the scene before a cut is briefly remembered."""

    def __init__(self) -> None:
        self._format: Format | None = None
        self._last: Floats | None = None
        self._time = 0.0
        self._clock_offset = 0.0
        """What must be added to the source's clock to keep it running forward."""
        self._last_share = 0.0
        self._last_step = 0.0
        self._just_left_black = False
        self._cuts = 0
        self._scene = _Scene(0)
        self._interrupted: _Scene | None = None
        self._since_interrupted = 0.0

    def restart(self) -> None:
        """Take the next frame for the first of another video."""
        self._last, self._just_left_black = None, False
        self._clock_offset = self._last_share = self._last_step = 0.0

    def observe(self, frame: Frame) -> Tick:
        if frame.photo or frame.format != self._format:
            self._format = frame.format
            self.restart()
        if frame.photo:
            self._track_scene(Transition.CUT, 0.0)
            return Tick(Transition.CUT, scene=self._scene.number)
        blocks = np.maximum(levels.thumbnail(frame.tones, frame.scale, *_GRID), 0)
        elapsed = frame.time - self._time
        if self._last is not None and elapsed <= 0:
            self._clock_offset += _FALLBACK_INTERVAL - elapsed
            elapsed = _FALLBACK_INTERVAL
        transition = self._classify(blocks)
        self._track_scene(transition, elapsed)
        self._last, self._time = blocks, frame.time
        self._scene.recent.append(blocks)
        average = self._scene.average.update_checked(blocks, Tick(transition, elapsed))
        drift = levels.light_change(average, blocks, _TERMS)
        spread = max(drift.high_ratio, 1 / drift.low_ratio)
        is_calm = spread < _STEADY_RATIO and drift.changed < _STEADY_SHARE * blocks.size
        continues = transition is Transition.CONTINUE
        self._scene.steady_for = self._scene.steady_for + elapsed if is_calm and continues else 0.0
        return Tick(
            transition,
            elapsed,
            frame.time + self._clock_offset,
            adaptation_speed=1 + (_MAX_ADAPTATION_SPEED - 1) * levels.ease(drift.ratio, *_BRIGHTENING),
            scene=self._scene.number,
            interrupted_scene=self._interrupted.number if self._interrupted else None,
            is_steady=self._scene.steady_for > _STEADY_SECONDS,
        )

    def _track_scene(self, transition: Transition, elapsed: float) -> None:
        self._since_interrupted += elapsed
        if transition is Transition.RESUME and self._interrupted:
            self._scene, self._interrupted = self._interrupted, None
        elif self._since_interrupted > _LONGEST_FLASH or self._last is None:
            self._interrupted = None
        if transition is Transition.CUT:
            # Each frame of a flash may be a cut of its own. The scene to return to is that before the first.
            if self._interrupted is None and self._last is not None:
                self._interrupted, self._since_interrupted = self._scene, 0.0
            self._cuts += 1
            self._scene = _Scene(self._cuts)

    def _classify(self, blocks: Floats) -> Transition:
        if self._last is None:
            return Transition.CUT
        share, step, factor = _Difference.between(self._last, blocks)
        rearranged = share > max(_MOST_OF_THE_PICTURE, min(self._last_share + _SUDDEN_RISE, _CERTAIN_SHARE))
        sudden = step > max(_VISIBLE_STEP, _SUDDEN_STEP * self._last_step)
        switched = sudden and factor > _LIGHT_SWITCH_RATIO
        was_black = self._last.max() < _BLACK
        just_left_black = self._just_left_black
        self._just_left_black = False
        dropped_out = sudden and blocks.max() < _BLACK
        if self._interrupted and (rearranged or step > _BLOCK_TOLERANCE):
            tolerance = _SAME_LIGHT_LEVELS if rearranged else min(_SAME_LIGHT_LEVELS, step / 2)
            if any(_is_alike(earlier, blocks, tolerance) for earlier in self._interrupted.recent):
                return Transition.RESUME
        if was_black and step < _FADE_IN_STEP:
            # A fade from black or a cut to a dark scene? Only the next frame can tell.
            self._just_left_black = step > _VISIBLE_STEP
        elif (
            rearranged
            or switched
            or dropped_out
            or (just_left_black and step < _SETTLED_STEP * self._last_step)
        ):
            return Transition.CUT
        self._last_share, self._last_step = share, step
        return Transition.CONTINUE
