"""A file that stands in for a camera: looped, at its own pace."""

import math
import threading
import time
from dataclasses import replace

from lumalift.errors import LumaliftError
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.live.base import LiveSource
from lumalift.pipeline.live.newest import LiveFrame
from lumalift.pipeline.media.live.packets import Layout
from lumalift.pipeline.messages import Warn
from lumalift.pipeline.media.read.files import open_source
from lumalift.pipeline.media.source import Shot, SidePacket, Source

_MAX_LATENESS = 1.0
"""Seconds. A file that decodes more slowly than it plays is slowed down, not rushed afterwards."""


class Playback(LiveSource):
    def __init__(self, path: str, name: str, settings: InputSettings, patience: float, warn: Warn) -> None:
        super().__init__(name, patience)
        self._path, self._settings = path, settings
        self._warn, self._warned = warn, set[str]()
        self._changed = threading.Condition()
        self._wanted: float | None = None
        self._start = settings.start or 0.0
        self._end_of_last = 0.0
        source = self._open(0.0)
        self.layout = self._layout = Layout.of_file(source)
        self._step = float(1 / source.info.rate)
        self.duration, self.position, self.status = source.info.duration, 0.0, "playing"
        self.connected, self._began = True, time.monotonic()
        self._spawn("play", lambda: self._loop(source))

    def pause(self, paused: bool) -> None:
        with self._changed:
            self.paused, self.status = paused, "paused" if paused else "playing"
            self._changed.notify()

    def seek(self, seconds: float) -> None:
        with self._changed:
            self._wanted = min(seconds, (self.duration or math.inf) - self._step) if seconds > 0 else 0.0
            self._changed.notify()

    def _wake(self) -> None:
        with self._changed:
            self._changed.notify()

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            self._warn(f"{self.name}: {message}")

    def _open(self, position: float) -> Source:
        settings = self._settings
        if position > 0:
            settings = settings.model_copy(update={"start": self._start + position})
        try:
            return open_source(self._path, settings, side_tracks=True, warn=self._warn_once)
        except LumaliftError:
            if position <= 0:
                raise
            return self._open(0.9 * position - self._step)  # the header overstated the length

    def _loop(self, source: Source) -> None:
        with source:
            self._play(source, sought=False)
        while not self._closing.is_set():
            with self._changed:
                wanted, self._wanted = self._wanted, None
            with self._open(wanted or 0.0) as source:
                self._play(source, sought=wanted is not None)

    def _play(self, source: Source, *, sought: bool) -> None:
        """Up to the end of the file, or until a seek. A picture is shown again and again."""
        offset, first = self._end_of_last - (source.first.time or 0.0), True
        while True:
            for item in source.read():
                if not isinstance(item, Shot):
                    self._pass_sound(item, offset)
                    continue
                due = self._end_of_last if item.frame.time is None else item.frame.time + offset
                if first and sought:
                    self._began = time.monotonic() - due
                elif not self._wait_until(due):
                    return
                self.position = max((item.frame.time or 0.0) - self._start, 0.0)
                self._end_of_last = due + min(item.duration or self._step, self._step)
                self._newest.put(
                    LiveFrame(replace(item.frame, time=due), time.monotonic(), first and due > 0)
                )
                first = False
            if not source.info.still:
                self.duration = self.duration or (self.position or 0.0) + self._step
                return

    def _pass_sound(self, packets: list[SidePacket], offset: float) -> None:
        for side in packets:
            if sound := self._layout.sound_from_file(side, offset):
                self._announce(sound)

    def _wait_until(self, due: float) -> bool:
        """False if a seek or the end came first. The frames' clock stands still during a pause."""
        with self._changed:
            while self._wanted is None and not self._closing.is_set():
                early = due - self.now()
                if self.paused:
                    self._changed.wait()
                    self._began = time.monotonic() - due
                elif early > 0:
                    self._changed.wait(early)
                else:
                    self._began -= early if early < -_MAX_LATENESS else 0
                    return True
        return False
