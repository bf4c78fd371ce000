"""Cuts video and its sound into consecutive outputs, so that each frame and packet lands in exactly one."""

import math
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from datetime import datetime
from typing import Generic, NamedTuple, TypeVar

from lumalift.pipeline.media.live.packets import Layout, LivePacket, free_closed
from lumalift.pipeline.media.live.sinks import LiveSink
from lumalift.pipeline.media.source import TIME_SLACK
from lumalift.stages.frame import Frame

Video = TypeVar("Video", Frame, LivePacket)

_MAX_WAITING_SOUND = 2048
_LATE_SOUND = 1.0
"""Seconds for which a finished segment stays open for sound that arrives after its frames."""


class _Part(NamedTuple):
    sink: LiveSink
    layout: Layout
    form: object
    start: float


class Series(Generic[Video]):
    def __init__(self, begin: Callable[[Video, Layout, datetime], LiveSink], length: float | None) -> None:
        self._begin: Callable[[Video, Layout, datetime], LiveSink] = begin
        self._length = length or math.inf
        self._current: _Part | None = None
        self._previous: _Part | None = None
        self._end = self._shown_until = 0.0
        self._sound: deque[LivePacket] = deque(maxlen=_MAX_WAITING_SOUND)

    def hear(self, sound: LivePacket) -> None:
        """It waits until the video has caught up, which tells where it belongs."""
        self._sound.append(sound)

    def put(self, video: Video, layout: Layout, when: datetime) -> None:
        time = video.time or 0.0
        if isinstance(video, Frame):
            form, can_begin = (video.width, video.height), True
        else:
            form, can_begin = None, video.is_keyframe
        self._pass_sound(time)
        if self._current and (self._current.layout is not layout or self._current.form != form):
            self.close(in_haste=True)
        if can_begin and (self._current is None or time >= self._end - TIME_SLACK):
            self._close_previous()
            free_closed()
            part = _Part(self._begin(video, layout, when), layout, form, time)
            # Counting from the last boundary, not from this frame, keeps the segments from drifting.
            on_schedule = self._current and time < self._end + self._length / 2
            self._end = (self._end if on_schedule else time) + self._length
            self._previous, self._current = self._current, part
        if self._current:
            self._current.sink.put(video)
            self._shown_until = time + float(1 / layout.info.rate)
            if layout.sound is None or time > self._current.start + _LATE_SOUND:
                self._close_previous()

    def _pass_sound(self, until: float) -> None:
        while self._sound and self._sound[0].time < until:
            sound, part = self._sound.popleft(), self._current
            if part is None or sound.layout is not part.layout:
                continue
            if sound.time >= part.start:
                self._close_previous()
            (self._previous or part).sink.put(sound)

    def _close_previous(self) -> None:
        part, self._previous = self._previous, None
        if part:
            part.sink.close()

    def close(self, *, in_haste: bool = False) -> None:
        """More video begins a new output. In haste, the last frame goes without its sound."""
        try:
            if not in_haste:
                self._pass_sound(self._shown_until)
        finally:
            parts, self._current, self._previous = (self._current, self._previous), None, None
            with ExitStack() as stack:
                for part in filter(None, parts):
                    stack.callback(part.sink.close)
