"""A series of outputs, one after another. Each frame and each packet of sound lands in exactly one."""

import math
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple

from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.media.source import TICK, TIME_SLACK, VIDEO_TRACK, Packet
from lumalift.pipeline.media.tracks import free_closed
from lumalift.stages.frame import Format, Frame

_MAX_WAITING_SOUND = 2048
"""Packets. If the video stops for longer, the oldest sound is given up."""
_LATE_SOUND = 1.0
"""Seconds for which a finished part stays open for sound that arrives after its frames."""


class _Part(NamedTuple):
    sink: Sink
    start: float


class Series(Sink):
    """A sink that writes through one part after another, such as files or connections.

    A new part begins every `length` seconds, after a pause, and when the picture changes size.
    """

    def __init__(self, new_part: Callable[[], Sink], length: float | None) -> None:
        self._new_part, self._length = new_part, length or math.inf
        self._current: _Part | None = None
        self._previous: _Part | None = None
        self._end = 0.0
        """The time at which the next part is due."""
        self._shown_until = 0.0
        """The time at which the latest frame ends."""
        self._sound: deque[Packet] = deque(maxlen=_MAX_WAITING_SOUND)

    def open(self, format: Format, info: VideoInfo) -> None:
        self._format, self._info = format, info

    def write(self, frame: Frame) -> None:
        self._pass_sound(frame.time)
        if (frame.width, frame.height) != (self._format.width, self._format.height):
            self.close_parts()
        self._format = frame.format
        if part := self._part_for(frame.time, can_begin=True):
            part.write(frame)
            self.frames += 1

    def carry(self, packet: Packet) -> None:
        """Sound waits until the video has caught up, which tells where it belongs."""
        if packet.track != VIDEO_TRACK:
            self._sound.append(packet)

    def pause(self) -> None:
        self.close()

    def close(self) -> None:
        try:
            self._pass_sound(self._shown_until)
        finally:
            self._sound.clear()
            self.close_parts()

    def close_parts(self) -> None:
        """The next frame begins a new part, and gets the sound that is waiting."""
        parts = self._current, self._previous
        self._current = self._previous = None
        with ExitStack() as stack:
            for part in filter(None, parts):
                stack.callback(part.sink.close)

    def _part_for(self, time: float, *, can_begin: bool) -> Sink | None:
        """Where the video of this time goes."""
        if can_begin and (self._current is None or time >= self._end - TIME_SLACK):
            self._begin_part(time)
        if self._current is None:
            return None
        self._shown_until = time + float(1 / self._info.rate)
        if not self._info.tracks.others or time > self._current.start + _LATE_SOUND:
            self._close_previous()
        return self._current.sink

    def _begin_part(self, time: float) -> None:
        self._close_previous()
        free_closed()
        sink = self._new_part()
        sink.open(self._format, replace(self._info, zero=time, time_base=TICK))
        # Counting from the last boundary, not from this frame, keeps the parts from drifting.
        on_schedule = self._current is not None and time < self._end + self._length / 2
        self._end = (self._end if on_schedule else time) + self._length
        self._previous, self._current = self._current, _Part(sink, time)

    def _pass_sound(self, until: float) -> None:
        while self._sound and self._sound[0].time < until:
            sound = self._sound.popleft()
            if self._current is not None:
                if sound.time >= self._current.start:
                    self._close_previous()
                (self._previous or self._current).sink.carry(sound.copy())

    def _close_previous(self) -> None:
        part, self._previous = self._previous, None
        if part:
            part.sink.close()


class PacketSeries(Series):
    """A series of the source's own video packets, which can be cut only at a keyframe. It ignores frames."""

    def write(self, frame: Frame) -> None:
        pass

    def carry(self, packet: Packet) -> None:
        super().carry(packet)
        if packet.track == VIDEO_TRACK:
            self._pass_sound(packet.time)
            if part := self._part_for(packet.time, can_begin=packet.data.is_keyframe):
                part.carry(packet)
