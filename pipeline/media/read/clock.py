"""Turn the timestamps that recorders write into times that only move forward."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Generic, TypeVar

Item = TypeVar("Item")

RESTART = 0.5
"""Seconds. A step back that is longer than this is a new clock; a shorter one is jitter."""
_NUDGE = 0.001
"""Seconds between frames that came with one timestamp: the least that Matroska can tell apart."""
_SOUND_LEAD = 10.0
"""Seconds by which sound may run ahead of the video and still be believed."""
_OVERLAP = 2.0
"""Seconds by which the sound of two joined recordings may overlap."""
_STUTTER = 3
"""More repeats than this mean that the clock is coarse or stands still."""


@dataclass
class VideoClock(Generic[Item]):
    """Times for frames in display order, counted from `origin`."""

    step: float
    """The nominal time between frames."""
    longest_pause: float
    """A longer jump forward is a change of clock, and is closed up."""
    origin: float | None = None
    """The timestamp that is time 0: by default, the first one."""
    first_time: float = 0.0
    """The time of the first frame, if `origin` is not given."""
    offsets: list[float] = field(default_factory=list)
    """What is added to timestamps, for each stretch between two jumps."""
    jumps: list[float] = field(default_factory=list)
    repaired: int = 0
    time: float | None = None
    _stamp: float | None = None
    _repeats: int = 0
    _coarse_step: float | None = None
    _doubted: tuple[Item, float] | None = None

    def push(self, item: Item, stamp: float | None) -> Iterator[tuple[Item, float]]:
        """A frame out of step waits for the next, which tells a jump from one wrong stamp."""
        if self._doubted is not None and stamp is not None and self._stamp is not None:
            doubted, doubted_stamp = self._doubted
            resumes = 0 < stamp - self._stamp <= 2 * self.step + RESTART
            if resumes and not self._stamp < doubted_stamp < stamp:
                self._doubted = None
                self.repaired += 1
                self.time = (self.time or 0.0) + min(self.step, (stamp - self._stamp) / 2)
                yield doubted, self.time
        yield from self.flush()
        if (
            stamp is not None
            and self._stamp is not None
            and not 0 <= stamp - self._stamp <= self.step + RESTART
        ):
            self._doubted = item, stamp
        else:
            yield item, self._place(stamp)

    def flush(self) -> Iterator[tuple[Item, float]]:
        if self._doubted is not None:
            (item, stamp), self._doubted = self._doubted, None
            yield item, self._place(stamp)

    def _place(self, stamp: float | None) -> float:
        if self.time is None:
            if self.origin is None:
                self.origin = (stamp or 0.0) - self.first_time
            self.offsets.append(-self.origin)
            self.time = self.first_time if stamp is None else stamp - self.origin
        elif stamp is None:  # ordinary in program streams, which stamp only some frames
            self.time += self.step
        else:
            self.time = self._after(self.time, stamp)
        self._stamp = self._stamp if stamp is None else stamp
        return self.time

    def _after(self, previous: float, stamp: float) -> float:
        if self._stamp is None or not -RESTART <= stamp - self._stamp <= self.longest_pause:
            self.offsets.append(previous + self.step - stamp)
            self.jumps.append(previous + self.step)
            return previous + self.step
        if stamp == self._stamp:
            self._repeats += 1
        else:
            shared = (stamp - self._stamp) / (self._repeats + 1)
            self._coarse_step = min(shared, self.step) if self._repeats > _STUTTER and shared > 0 else None
            self._repeats = 0
        time, nudge = stamp + self.offsets[-1], min(_NUDGE, self.step / 2)
        if time - previous > nudge / 2:
            return time
        self.repaired += 1
        if self._repeats and self._coarse_step:
            return previous + self._coarse_step
        return previous + (self.step if self._repeats > _STUTTER else nudge)


@dataclass
class SoundClock(Generic[Item]):
    """Times for one track's packets, which follow the video's clock across its jumps."""

    video: VideoClock[Item]
    _stretch: int = 0
    _next: float | None = None

    def place(self, stamp: float | None, duration: float, *, can_wait: bool) -> float | None:
        """None asks for more frames first: a decoder hands them over later than the sound beside them."""
        expected = (self.video.time or 0.0) if self._next is None else self._next
        time = expected if stamp is None else stamp + self.video.offsets[self._stretch]
        if stamp is not None and not self._follows(time):
            later = range(self._stretch + 1, len(self.video.offsets))
            stretch = next((n for n in later if self._follows(stamp + self.video.offsets[n], _OVERLAP)), None)
            if stretch is not None:
                self._stretch = stretch
                time = stamp + self.video.offsets[stretch]
            elif can_wait:
                return None
            else:
                time = expected
        self._next = time + duration
        return time

    def _follows(self, time: float, overlap: float = RESTART) -> bool:
        """Sound may pause for long if it comes back where the video is."""
        now = self.video.time or 0.0
        if self._next is None:
            return abs(time - now) <= self.video.longest_pause
        return self._next - overlap <= time <= max(self._next, now) + _SOUND_LEAD
