"""Turn the timestamps that recorders write into times that only move forward."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Generic, TypeVar

Item = TypeVar("Item")

RESTART = 0.5
"""Seconds. A step back that is longer than this is a new clock; a shorter one is jitter."""
MIN_INTERVAL = 0.0009
"""Matroska counts in milliseconds, so closer frames would share a time."""


@dataclass
class VideoClock(Generic[Item]):
    """Times for frames in display order, counted from `origin`."""

    step: float
    """The nominal time between frames."""
    longest_pause: float
    """A longer jump forward is a change of clock, and is closed up."""
    origin: float | None = None
    """The timestamp that is time 0: by default, the first one."""
    offsets: list[float] = field(default_factory=list)
    """What is added to timestamps, for each stretch between two jumps."""
    jumps: list[float] = field(default_factory=list)
    repaired: int = 0
    time: float | None = None
    _stamp: float | None = None
    _repeats: int = 0
    _doubted: tuple[Item, float] | None = None

    def push(self, item: Item, stamp: float | None) -> Iterator[tuple[Item, float]]:
        """A frame far from the last one waits for the next, which tells a jump from one wrong stamp."""
        if self._doubted is not None and stamp is not None and self._stamp is not None:
            doubted, doubted_stamp = self._doubted
            resumes = 0 < stamp - self._stamp <= 2 * self.step + RESTART
            if resumes and not self._stamp < doubted_stamp < stamp:
                self._doubted = None
                yield doubted, self._place(None)
        yield from self.flush()
        if stamp is not None and self._stamp is not None and abs(stamp - self._stamp) > self.step + RESTART:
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
                self.origin = stamp or 0.0
            self.offsets.append(-self.origin)
            self.time = 0.0 if stamp is None else stamp - self.origin
        elif stamp is None:
            self.repaired += 1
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
        self._repeats = self._repeats + 1 if stamp == self._stamp else 0
        time = stamp + self.offsets[-1]
        if time - previous >= MIN_INTERVAL:
            return time
        self.repaired += 1
        # Half steps let the stamps catch up; a clock that stands still gets whole ones.
        return previous + max(self.step if self._repeats > 1 else self.step / 2, MIN_INTERVAL)


@dataclass
class SoundClock(Generic[Item]):
    """Times for one track's packets, which follow the video's clock across its jumps."""

    video: VideoClock[Item]
    _stretch: int = 0
    _next: float | None = None

    def place(self, stamp: float | None, duration: float, *, can_wait: bool) -> float | None:
        """None asks for more frames first: a decoder hands them over later than the sound beside them."""
        now = self.video.time or 0.0
        expected = now if self._next is None else self._next
        time = expected if stamp is None else stamp + self.video.offsets[self._stretch]
        if stamp is not None and not self._follows(time):
            later = range(self._stretch + 1, len(self.video.offsets))
            stretch = next((n for n in later if self._follows(stamp + self.video.offsets[n], now)), None)
            if stretch is not None:
                self._stretch = stretch
                time = stamp + self.video.offsets[stretch]
            elif can_wait:
                return None
            elif not self._follows(time, now):
                time = expected
        self._next = time + duration
        return time

    def _follows(self, time: float, video_time: float | None = None) -> bool:
        """Sound may pause for long if it comes back where the video is."""
        pause = self.video.longest_pause
        if self._next is None:
            return abs(time - (self.video.time or 0.0)) <= pause
        overlap = RESTART if video_time is None else 4 * RESTART
        return self._next - overlap <= time <= max(self._next, video_time or self._next) + pause
