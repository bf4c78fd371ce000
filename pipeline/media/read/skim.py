"""Read a video without decoding it: where its keyframes lie, and when its frames and sound are due."""

import heapq
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import Any

import av

from lumalift.errors import LumaliftError
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.read.clock import VideoClock
from lumalift.pipeline.media.read.demuxer import Demuxer, Entry
from lumalift.pipeline.media.read.video import VideoSource
from lumalift.pipeline.media.source import TIME_SLACK, Packet
from lumalift.pipeline.messages import Warn
from lumalift.stages.frame import Frame

_REORDERING = 16
"""The most frames that any codec holds back."""
_HEVC_SLICE = re.compile(rb"\x00\x00\x01([\x00-\x3f])")
_HEVC_LEADING = range(6, 10)
"""The kinds of picture that are stored after a keyframe and shown before it."""
_NEAREST_ENTRIES = 0.2
"""Seconds. In motion JPEG every frame is a keyframe."""


class Skim(VideoSource):
    """Every frame shows the first frame, at the time that decoding would give its own."""

    _clock: VideoClock[Any]

    def __init__(self, path: str, settings: InputSettings, warn: Warn, *, side_tracks: bool = False) -> None:
        opening = Demuxer(path, settings.video_track)
        with VideoSource(opening, InputSettings(fps=settings.fps), lambda _: None, threads=1) as real:
            self._picture, self._first_stamp, self.info = real.first, real.origin, real.info
        self.entries: list[Entry] = []
        """The keyframes passed so far, also those before the start."""
        self._held: list[tuple[float, int, Entry | None, int | None]] = []
        self._delay: float | None = None
        self._packet_numbers = count()
        super().__init__(
            Demuxer(path, settings.video_track), settings, warn, side_tracks=side_tracks, threads=1
        )
        self.damage.start = math.inf  # only decoding can tell what is lost
        self.damage.gaps.clear()

    def _frames_in(self, packet: "av.Packet[Any]") -> Iterator[Frame | Packet]:
        if packet.is_discard or not (packet.is_keyframe or self._count or self._held or self._keeps_stamps):
            return
        order, stamp = next(self._packet_numbers), self._demuxer.seconds(packet)[0]
        entry = None
        if packet.is_keyframe:
            yield from self._release(0)  # the clock may restart here
            entry = None if packet.pos is None else Entry(0.0, stamp, packet.pos)
        if not order and packet.pts is None and stamp is not None:
            self._delay = self._first_stamp - stamp  # AVI has only the times of decoding
        if not self._demuxer.has_stamps:
            stamp = -1 if self._leads_keyframe(packet) else order
        elif self._delay is not None and packet.dts is not None:
            stamp = float(packet.dts * self._demuxer.time_base) + self._delay
        if stamp is None or (packet.pts is None and self._delay is None and self._keeps_stamps):
            if self._keeps_stamps:  # a program stream stamps only some frames, and those set the clock
                return
            stamp, entry = max((held[0] for held in self._held), default=self._first_stamp), None
        heapq.heappush(self._held, (stamp, order, entry, packet.duration))
        yield from self._release(_REORDERING)

    def _leads_keyframe(self, packet: "av.Packet[Any]") -> bool:
        found = self._demuxer.video.codec_context.name == "hevc" and _HEVC_SLICE.search(bytes(packet))
        return bool(found and found[1][0] >> 1 in _HEVC_LEADING)

    def _last_frames(self) -> Iterator[Frame | Packet]:
        yield from self._release(0)
        yield from self._placed(self._clock.flush())

    def _release(self, keep: int) -> Iterator[Frame | Packet]:
        while len(self._held) > keep:
            stamp, _, entry, ticks = heapq.heappop(self._held)
            if not self._count:
                if self._demuxer.has_stamps and stamp < self._first_stamp - TIME_SLACK:
                    continue  # it does not decode
                self._clock.origin = self._first_stamp
            yield from self._placed(self._clock.push(entry, self._counted(stamp, ticks)))

    def _placed(self, timed: Iterator[tuple[Entry | None, float]]) -> Iterator[Frame | Packet]:
        for entry, time in timed:
            self._past_end = time >= self._end
            if self._past_end:
                continue
            yield from self._side_packets()  # sound with no timestamps begins with the first frame
            if entry and not (self.entries and time - self.entries[-1].time < _NEAREST_ENTRIES):
                self.entries.append(entry._replace(time=time))
            if time >= self._start:
                yield replace(self._picture, time=time)


def open_at(path: str, settings: InputSettings, entry: Entry, warn: Warn, threads: int | None) -> VideoSource:
    """Decode from a keyframe that a Skim found, with the times that the whole file would give."""

    def opened(*, seek: bool) -> VideoSource:
        demuxer = Demuxer(path, settings.video_track)
        demuxer.enter(entry, seek=seek)
        return VideoSource(demuxer, settings, warn, threads=threads, first_time=entry.time)

    try:
        return opened(seek=True)
    except LumaliftError:  # the index is missing or wrong
        return opened(seek=False)
