"""A file that stands in for a camera: looped, at its own pace."""

import itertools
import math
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from lumalift.errors import LumaliftError
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.read.file_source import FileSource
from lumalift.pipeline.media.read.files import open_source
from lumalift.pipeline.media.read.live_source import LiveSource, describe_mode
from lumalift.pipeline.media.source import TIME_SLACK, Item, Packet, Start
from lumalift.pipeline.media.tracks import Tracks
from lumalift.pipeline.messages import Warn, ignore
from lumalift.stages.frame import Frame

_MAX_LATENESS = 1.0
"""Seconds. A file that decodes more slowly than it plays is slowed down, not rushed afterwards."""
_INSTANT = 1e-4
"""Seconds; less than lies between any two frames."""
_REMEMBERED_PLACES = 1024
"""Far more than the frames that can be on their way through a run."""
_ON_THE_BEAT = 0.1
"""The share of a frame by which a time may miss the frame rate's grid."""


class Place(NamedTuple):
    """Where a frame lies in its file."""

    time: float
    """As --start takes it."""
    length: float
    number: int
    """From 0, by the time and the frame rate."""
    regular: bool
    """False once any frame's time has fallen between two numbers, as with a variable frame rate."""


class Playback(LiveSource):
    """A file as a live source. A photo is shown again and again, as a video that stands still."""

    def __init__(self, path: str, name: str, settings: InputSettings, max_latency: float, warn: Warn) -> None:
        super().__init__(name, max_latency)
        self.path, self._settings = path, settings
        self._warn = cache(lambda message: warn(f"{name}: {message}"))
        self._changed = threading.Condition()
        self._interrupted = False
        self._seek_to: float | None = None
        self._steps = 0
        """Frames to move by while paused; negative is back."""
        self._is_fetching = False
        """Whether a seek or a step has been taken up, and its frame is still to come."""
        self._latest_due: float | None = None
        self._is_regular = True
        self._places: dict[float, Place] = {}
        self.start = settings.start or 0.0
        """The time in the file of position 0."""
        self._next_due = 0.0
        """When the latest frame ends, on the frames' clock, which runs on through loops and seeks."""
        self._file = self._open(0.0)
        first, info = self._file.first, self._file.info
        self._info = replace(info, tracks=Tracks(others=info.tracks.first_sound()))
        self._frame_seconds = float(1 / info.rate)
        self.mode = describe_mode(*first.format.display_size, float(info.rate), None, self._info)
        self.duration, self.position, self.status = info.duration, 0.0, "playing"
        self.connected, self.is_photo = True, first.photo

    def read(self) -> Iterator[Item]:
        sought = True  # so that the first frame comes even if a pause is quicker
        first = self._file.first
        items: Iterator[Item] = self._file.read()
        while True:
            yield from self._play(first, items, sought=sought)
            with self._changed:
                if self._interrupted:
                    return
                wanted, self._seek_to = self._seek_to, None
                back = max(-self._steps, 0) if wanted is None else 0
                self._steps += back
                self._is_fetching = sought = wanted is not None or back > 0
            first, items = self._reopen_earlier(back) if back else self._reopen(wanted or 0.0)

    def place_of(self, frame: Frame) -> Place | None:
        """For a frame that was delivered lately. A photo has none."""
        return self._places.get(frame.time)

    def measured(self, place: Place) -> Place:
        """With the time to the next frame as its length. At a variable rate, a frame's own may be wrong."""
        if place.regular:
            return place
        after = self._settings.model_copy(update={"start": place.time + TIME_SLACK + _INSTANT})
        with suppress(LumaliftError), open_source(self.path, after, warn=ignore) as rest:
            return place._replace(length=rest.first.time - place.time)
        return place  # no frame follows

    def is_moving_from(self, frame: Frame) -> bool:
        """Whether a seek or a step is under way, or a pause has come to rest on a later frame than this."""
        with self._changed:
            is_asked = self._seek_to is not None or self._steps != 0 or self._is_fetching
            return is_asked or (self.paused and frame.time != self._latest_due)

    def step(self, frames: int) -> None:
        """Pause, and deliver the frame this many later or earlier. Steps stop at both ends."""
        with self._changed:
            self._steps += frames
            self.paused, self.status = True, "paused"
            self._changed.notify()

    def pause(self, paused: bool) -> None:
        with self._changed:
            self.paused, self.status = paused, "paused" if paused else "playing"
            self._steps = self._steps if paused else 0
            self._changed.notify()

    def seek(self, seconds: float) -> None:
        with self._changed:
            self._steps = 0
            self._seek_to = (
                min(seconds, (self.duration or math.inf) - self._frame_seconds) if seconds > 0 else 0.0
            )
            self._changed.notify()

    def interrupt(self) -> None:
        with self._changed:
            self._interrupted = True
            self._changed.notify()

    def close(self) -> None:
        self._file.close()
        self.connected, self.status = False, "closed"

    def _open(self, position: float) -> FileSource:
        settings = self._settings
        if position > 0:
            settings = settings.model_copy(update={"start": self.start + position})
        try:
            return open_source(self.path, settings, side_tracks=True, warn=self._warn)
        except LumaliftError:
            if position <= 0:
                raise
            return self._open(0.9 * position - self._frame_seconds)  # the header overstated the length

    def _reopen(self, position: float) -> tuple[Frame, Iterator[Item]]:
        """The first frame from this position on, and the items from there."""
        self._file.close()
        self._file = self._open(position)
        return self._file.first, self._file.read()

    def _reopen_earlier(self, count: int) -> tuple[Frame, Iterator[Item]]:
        """From `count` frames before the latest. They are counted, since their spacing may vary."""
        position, reach = self.position or 0.0, (count + 1) * self._frame_seconds
        while True:
            first, items = self._reopen(position - reach)
            earlier: deque[Frame] = deque(maxlen=count)
            latest: list[Frame] = []
            for frame in (item for item in items if isinstance(item, Frame)):
                if frame.time - self.start >= position - TIME_SLACK:
                    latest.append(frame)
                    break
                earlier.append(frame)
            if len(earlier) == count or reach >= position:
                return (earlier[0] if earlier else first), itertools.chain(earlier, latest, items)
            reach *= 4

    def _play(self, first: Frame, items: Iterator[Item], *, sought: bool) -> Iterator[Item]:
        """Up to the end of the file, or until a seek."""
        if sought:
            self._began = time.monotonic() - self._next_due
        elif not self._wait_until(self._next_due, may_step=False):
            return
        yield Start(replace(first.format, photo=False), self._info)
        offset, is_first = self._next_due - first.time, True
        for item in itertools.repeat(first) if self.is_photo else items:
            if isinstance(item, Packet) and item.track in self._info.tracks.others:
                yield item._replace(time=item.time + offset).copy()
            elif isinstance(item, Frame):
                due = self._next_due if self.is_photo else item.time + offset
                if not (is_first or self._wait_until(due)):
                    return
                is_first = False
                self._note_place(item, due)
                self._next_due = due + min(item.duration or self._frame_seconds, self._frame_seconds)
                yield replace(item, time=due, duration=None, photo=False, decoded_at=time.monotonic())
        self.duration = self.duration or (self.position or 0.0) + self._frame_seconds

    def _note_place(self, frame: Frame, due: float) -> None:
        self.position, self._latest_due = max(frame.time - self.start, 0.0), due
        self._is_fetching = False
        if self.is_photo:
            return
        length, beats = frame.duration or self._frame_seconds, frame.time / self._frame_seconds
        if self.duration is not None and self.position >= self.duration:  # the header understated it
            self.duration = self.position + length
        self._is_regular &= abs(beats - round(beats)) < _ON_THE_BEAT
        self._places[due] = Place(frame.time, length, round(beats), self._is_regular)
        if len(self._places) > _REMEMBERED_PLACES:
            del self._places[next(iter(self._places))]

    def _wait_until(self, due: float, *, may_step: bool = True) -> bool:
        """False if a seek or the end came first. The frames' clock stands still during a pause."""
        with self._changed:
            while self._seek_to is None and self._steps >= 0 and not self._interrupted:
                early = due - self.now()
                if self._steps and may_step:
                    self._steps, self._began = self._steps - 1, time.monotonic() - due
                    self._is_fetching = True
                    return True
                if self.paused:
                    self._steps = 0
                    self._changed.wait()
                    self._began = time.monotonic() - due
                elif early > 0:
                    self._changed.wait(early)
                else:
                    if early < -_MAX_LATENESS:
                        self._began -= early
                    return True
        return False
