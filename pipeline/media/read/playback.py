"""A file that stands in for a camera: looped, at its own pace."""

import itertools
import math
import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from lumalift.errors import LumaliftError
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.read.file_source import FileSource
from lumalift.pipeline.media.read.files import open_source
from lumalift.pipeline.media.read.live_source import LiveSource, describe_mode
from lumalift.pipeline.media.source import Item, Packet, Start
from lumalift.pipeline.media.tracks import Tracks
from lumalift.pipeline.messages import Warn
from lumalift.stages.frame import Frame

_MAX_LATENESS = 1.0
"""Seconds. A file that decodes more slowly than it plays is slowed down, not rushed afterwards."""


class Playback(LiveSource):
    """A file as a live source. A photo is shown again and again, as a video that stands still."""

    def __init__(self, path: str, name: str, settings: InputSettings, max_latency: float, warn: Warn) -> None:
        super().__init__(name, max_latency)
        self._path, self._settings = path, settings
        self._warn = cache(lambda message: warn(f"{name}: {message}"))
        self._changed = threading.Condition()
        self._interrupted = False
        self._seek_to: float | None = None
        self._start = settings.start or 0.0
        self._next_due = 0.0
        """When the latest frame ends, on the frames' clock, which runs on through loops and seeks."""
        self._file = self._open(0.0)
        first, info = self._file.first, self._file.info
        self._info = replace(info, tracks=Tracks(others=info.tracks.first_sound()))
        self._frame_seconds = float(1 / info.rate)
        self.mode = describe_mode(first.width, first.height, float(info.rate), None, self._info)
        self.duration, self.position, self.status = info.duration, 0.0, "playing"
        self.connected, self.is_photo = True, first.photo

    def read(self) -> Iterator[Item]:
        self._began, sought = time.monotonic(), False
        while True:
            yield from self._play(self._file, sought=sought)
            with self._changed:
                if self._interrupted:
                    return
                wanted, self._seek_to = self._seek_to, None
            self._file.close()
            self._file, sought = self._open(wanted or 0.0), wanted is not None

    def pause(self, paused: bool) -> None:
        with self._changed:
            self.paused, self.status = paused, "paused" if paused else "playing"
            self._changed.notify()

    def seek(self, seconds: float) -> None:
        with self._changed:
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
            settings = settings.model_copy(update={"start": self._start + position})
        try:
            return open_source(self._path, settings, side_tracks=True, warn=self._warn)
        except LumaliftError:
            if position <= 0:
                raise
            return self._open(0.9 * position - self._frame_seconds)  # the header overstated the length

    def _play(self, file: FileSource, *, sought: bool) -> Iterator[Item]:
        """Up to the end of the file, or until a seek."""
        if sought:
            self._began = time.monotonic() - self._next_due
        elif not self._wait_until(self._next_due):
            return
        yield Start(replace(file.first.format, photo=False), self._info)
        offset, is_first = self._next_due - file.first.time, True
        for item in itertools.repeat(file.first) if self.is_photo else file.read():
            if isinstance(item, Packet) and item.track in self._info.tracks.others:
                yield item._replace(time=item.time + offset).copy()
            elif isinstance(item, Frame):
                due = self._next_due if self.is_photo else item.time + offset
                if not (is_first or self._wait_until(due)):
                    return
                self.position, is_first = max(item.time - self._start, 0.0), False
                self._next_due = due + min(item.duration or self._frame_seconds, self._frame_seconds)
                yield replace(item, time=due, duration=None, photo=False, decoded_at=time.monotonic())
        self.duration = self.duration or (self.position or 0.0) + self._frame_seconds

    def _wait_until(self, due: float) -> bool:
        """False if a seek or the end came first. The frames' clock stands still during a pause."""
        with self._changed:
            while self._seek_to is None and not self._interrupted:
                early = due - self.now()
                if self.paused:
                    self._changed.wait()
                    self._began = time.monotonic() - due
                elif early > 0:
                    self._changed.wait(early)
                else:
                    if early < -_MAX_LATENESS:
                        self._began -= early
                    return True
        return False
