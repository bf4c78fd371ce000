"""Frames from a video file or pipe, with the packets of its other tracks."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import av

from lumalift.errors import LumaliftError
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.info import DEFAULT_RATE, VideoInfo, ratio
from lumalift.pipeline.media.names import input_name
from lumalift.pipeline.media.read.clock import SoundClock, VideoClock
from lumalift.pipeline.media.read.damage import Damage
from lumalift.pipeline.media.read.decoder import Decoder
from lumalift.pipeline.media.read.demuxer import Demuxer
from lumalift.pipeline.media.read.file_source import FileSource, nothing_in_range
from lumalift.pipeline.media.read.frame_threads import FrameThreads, suits
from lumalift.pipeline.media.read.header import Header
from lumalift.pipeline.media.read.opening import (
    MAX_VIDEO_PIXELS,
    check_size,
    nothing_decodes,
)
from lumalift.pipeline.media.read.recorded import Recorded, recorded_in
from lumalift.pipeline.media.source import TIME_SLACK, Packet
from lumalift.pipeline.media.tracks import Tracks, codec_of, is_cover
from lumalift.pipeline.messages import Warn, clock_time, counted
from lumalift.pipeline.wording import setting
from lumalift.stages.frame import Frame

_INTERLEAVING = 2.0
"""Seconds by which sound may lie before or after its frames in a file."""
_MAX_WAITING_PACKETS = 512
_REPEATED_FIELDS = (3, 4, 6)
"""The fields for which a frame can be flagged to stay on screen, besides the usual two."""


class VideoSource(FileSource):
    """Time 0 is the file's first frame, wherever reading starts."""

    def __init__(
        self,
        demuxer: Demuxer,
        settings: InputSettings,
        warn: Warn,
        *,
        side_tracks: bool = False,
        threads: int | None = None,
        frames_at_once: bool = False,
        origin: float | None = None,
        first_time: float = 0.0,
    ) -> None:
        """Given `origin`, the first frame's timestamp, it seeks to the start instead of decoding to it.

        `first_time` is the time of the first frame from a demuxer that begins midway.
        """
        self._demuxer, self._settings, self._warn = demuxer, settings, warn
        self.name = input_name(demuxer.path)
        self._start = (settings.start or 0.0) - TIME_SLACK
        self._end = math.inf if settings.end is None else settings.end - TIME_SLACK
        self._keeps_stamps = demuxer.has_stamps and settings.fps is None
        self._rate = ratio(settings.fps) or demuxer.rate or DEFAULT_RATE
        self._step = float(1 / self._rate)
        self._repeats_fields = not demuxer.has_stamps and settings.fps is None and bool(demuxer.rate)
        self._clock = VideoClock[av.VideoFrame](
            self._step, demuxer.longest_pause(self._step), origin, first_time
        )
        self._count = 0
        self._steps = 0.0
        """How long the frames so far last, in steps, where they are timed by their number."""
        self._past_end = False
        self._items: Iterator[Frame | Packet]
        self.earliest_time = math.inf
        """The time of the first frame decoded, wanted or not."""
        self.files = () if demuxer.size is None else (Path(demuxer.path),)
        self.damage = Damage(self.name, settings.strict, self._start)

        self._recorded: tuple[Recorded, float] | None = None
        """What the first keyframe that was read tells, and its timestamp."""

        streams = demuxer.container.streams if side_tracks else ()
        self._sound = {s.index: SoundClock(self._clock) for s in streams if s.type == "audio"}
        self._cover_tracks = {s.index for s in streams if is_cover(s)}
        self._covers: dict[int, av.Packet[Any]] = {}
        self._waiting: deque[av.Packet[Any]] = deque()

        with ExitStack() as on_failure:
            on_failure.callback(self.close)
            context = demuxer.video.codec_context
            check_size(self.name, context.width, context.height, MAX_VIDEO_PIXELS)
            self._header = Header(demuxer.container, demuxer.video, self.files[0] if self.files else None)
            others = {stream.index: stream for stream in streams if stream is not demuxer.video}
            held = Tracks(demuxer.video, others, covers=self._covers, notes=self._header.notes)
            self._carried = {
                s.index for s in streams if s.type in ("audio", "subtitle") or held.is_telemetry(s)
            }
            self._decoder = Decoder(demuxer.video, settings, lambda: self.damage.fault(refused=True), threads)
            self._pictures: Decoder | FrameThreads = self._decoder
            if frames_at_once and suits(demuxer):
                self._pictures = FrameThreads(demuxer.path, settings.video_track, self._decoder)
            if origin is not None:
                last_frames = (demuxer.duration or math.inf) - max(_INTERLEAVING, 2 * self._step)
                target = min(self._start - (_INTERLEAVING if self._carried else 0), last_frames)
                if target > 0:
                    demuxer.seek(origin + target, self._step)
            self._items = self._until_first_frame(self._run())
            if settings.fps is None and (self._repeats_fields or codec_of(demuxer.video) == "mpeg2video"):
                self._note_pulldown()
            on_failure.pop_all()
        if side_tracks:
            self.info = replace(self.info, tracks=self._with_tags(held))
        if not (demuxer.has_stamps or settings.fps or demuxer.rate):
            warn(
                f"the frame rate is not recorded, so {DEFAULT_RATE} fps is a guess; "
                f"set it with {setting('input.fps')}"
            )

    @property
    def origin(self) -> float:
        return self._clock.origin or 0.0

    @property
    def repaired(self) -> int:
        return self.damage.repaired + self._clock.repaired

    def _contents(self) -> Iterator[Frame | Packet]:
        yield from self._items
        if self.damage.gaps:
            self._warn(str(self.damage))
        if jumps := self._clock.jumps:
            self._warn(
                f"the timestamps jump or restart in {counted(len(jumps), 'place')}, "
                f"first at {clock_time(jumps[0])}; the output plays straight on"
            )
        if self._clock.repaired:
            self._warn(f"repaired {counted(self._clock.repaired, 'repeated or stray timestamp')}")

    def close(self) -> None:
        self._items = iter(())  # the generator refers back to this object, and holds frames
        self._demuxer.container.close()

    def _with_tags(self, held: Tracks) -> Tracks:
        container = self._demuxer.container
        recorded, stamp = self._recorded or (Recorded(), self.origin)
        return replace(
            held,
            tags=recorded.tags(stamp - self.origin) | container.metadata,
            chapters=container.chapters(),
            origin=self.origin,
            end=self._settings.end,
            not_carried=[*recorded.left, *self._header.not_carried],
        )

    def _note_recording(self, keyframe: "av.Packet[Any]") -> None:
        demuxer = self._demuxer
        stamp = demuxer.seconds(keyframe)[0] or 0.0
        container, codec = demuxer.container.format.name, codec_of(demuxer.video)
        self._recorded = recorded_in(bytes(keyframe), stamp, container, codec), stamp

    def _until_first_frame(self, items: Iterator[Frame | Packet]) -> Iterator[Frame | Packet]:
        early: list[Frame | Packet] = []
        for item in items:
            early.append(item)
            if isinstance(item, Frame):
                self.first = item
                return chain(early, items)
        if self._clock.time is None and self._demuxer.is_piped_mp4:
            raise LumaliftError(f"{self.name} is an MP4 that cannot be read from a pipe; name the file")
        if self._clock.time is None:
            raise nothing_decodes(self.name, MAX_VIDEO_PIXELS)
        raise nothing_in_range(self.name, self._clock.time)

    def _note_pulldown(self) -> None:
        """Reads on to the second frame: film with soft pulldown shows two fields and three in turn."""
        early: list[Frame | Packet] = []
        fields: list[float] = []
        rate = ratio(self._demuxer.video.codec_context.framerate) or self._rate
        for item in self._items:
            early.append(item)
            if isinstance(item, Frame):
                fields.append(round(2 * (item.duration or 0) * float(rate), 1))
                if len(fields) == 2:
                    break
        self._items = chain(early, self._items)
        if sorted(fields) == [2, 3]:
            self.info = replace(self.info, film_rate=rate * 4 / 5)

    def _run(self) -> Iterator[Frame | Packet]:
        packets = self._demuxer.packets(self.damage.fault, self.damage.suspect)
        for packet in packets:
            track = packet.stream_index
            if track == self._demuxer.video.index:
                if self._recorded is None and packet.is_keyframe:
                    self._note_recording(packet)
                yield from self._frames_in(packet)
            elif track in self._carried:
                self._waiting.append(packet)
            elif track in self._cover_tracks:
                self._covers[track] = packet
            if self._past_end:
                yield from self._sound_up_to_end(packets)
                return
            yield from self._side_packets()
        yield from self._last_frames()
        yield from self._side_packets(final=True)
        missing = self._demuxer.shortfall(self._step)
        if missing is not None and self._count and not self._past_end:
            self.damage.ended_early(min(missing, self._end - (self._clock.time or 0)), self._step)

    def _frames_in(self, packet: "av.Packet[Any]") -> Iterator[Frame | Packet]:
        yield from self._frames(self._timed(self._pictures.decode(packet)))

    def _last_frames(self) -> Iterator[Frame | Packet]:
        yield from self._frames(chain(self._timed(self._pictures.decode(None)), self._clock.flush()))
        yield from self._converted(self._decoder.deinterlacer.flush())

    def _timed(self, pictures: Iterable[av.VideoFrame]) -> Iterator[tuple[av.VideoFrame, float]]:
        for picture in pictures:
            ticks = picture.best_effort_timestamp if self._demuxer.has_stamps else None
            stamp = None if ticks is None else self._demuxer.video_seconds(ticks)
            yield from self._clock.push(picture, self._counted(stamp, picture.duration))

    def _counted(self, stamp: float | None, ticks: int | None) -> float | None:
        """The next frame's timestamp: its own, unless frames are timed by their number. It lasts `ticks`."""
        if not self._keeps_stamps:
            elapsed = self._clock.first_time + self._steps * self._step
            stamp = self.origin + elapsed if self._count else (stamp or 0.0)
        self._count += 1
        self._steps += self._steps_shown(ticks)
        return stamp

    def _steps_shown(self, ticks: int | None) -> float:
        """One, unless a raw stream has the frame's fields repeated, as film with soft pulldown does."""
        if not (ticks and self._repeats_fields):
            return 1
        fields = round(2 * ticks * self._demuxer.time_base * self._rate)
        return fields / 2 if fields in _REPEATED_FIELDS else 1

    def _frames(self, timed: Iterable[tuple[av.VideoFrame, float]]) -> Iterator[Frame]:
        for picture, time in timed:
            self.earliest_time = min(self.earliest_time, time)
            if time < self._end:
                self.damage.frame(time, self._step, concealed=picture.is_corrupt)
            duration = self._demuxer.video_seconds(picture.duration) if self._keeps_stamps else 0
            if not TIME_SLACK < duration <= self._clock.longest_pause:
                duration = self._step * self._steps_shown(picture.duration)
            yield from self._converted(self._decoder.deinterlacer.push(picture, (time, duration)))

    def _converted(
        self, pictures: Iterable[tuple[av.VideoFrame, tuple[float, float | None]]]
    ) -> Iterator[Frame]:
        for picture, (time, duration) in pictures:
            self._past_end = time >= self._end
            if time >= self._start and not self._past_end:
                frame = self._header.cropped(self._decoder.convert(picture, time, duration))
                if not hasattr(self, "info"):
                    self.info = self._header.described(self._decoder.described(self._timing(time)))
                yield frame

    def _timing(self, time: float) -> VideoInfo:
        """`time` is the first frame's."""
        demuxer = self._demuxer
        length = demuxer.duration
        if length and demuxer.rate:
            length *= demuxer.rate / self._rate
        length = min(length or math.inf, self._end) - time
        return VideoInfo(
            rate=self._rate,
            duration=length if 0 < length < math.inf else None,
            zero=time if self._settings.start else min(time, self._sound_start()),
            time_base=demuxer.time_base if self._keeps_stamps else None,
        )

    def _sound_start(self) -> float:
        """Sound that begins before the first frame is kept, so the output's clock starts with it."""
        starts = (
            stream.start_time * float(stream.time_base or 0) - self.origin
            for stream in self._demuxer.container.streams.audio
            if stream.index in self._sound and stream.start_time is not None
        )
        return min((start for start in starts if start >= -self._clock.longest_pause), default=0.0)

    def _side_packets(self, *, final: bool = False) -> Iterator[Packet]:
        while self._waiting and self._clock.offsets:
            can_wait = not final and len(self._waiting) < _MAX_WAITING_PACKETS
            packet = self._waiting[0]
            track = packet.stream_index
            stamp, duration = self._demuxer.seconds(packet)
            if track in self._sound:
                time = self._sound[track].place(stamp, duration, can_wait=can_wait)
            else:
                time = self._clock.time if stamp is None else stamp + self._clock.offsets[-1]
            if time is None:
                break
            self._waiting.popleft()
            if time < self._end and (not self._settings.start or time + duration > self._start):
                yield Packet(packet, track, time, min(duration, self._end - time))

    def _sound_up_to_end(self, packets: "Iterator[av.Packet[Any]]") -> Iterator[Packet]:
        self.damage.start = math.inf  # what follows is outside the job
        if not self._carried:
            return
        video_packets_left = math.ceil(_INTERLEAVING / self._step)
        for packet in packets:
            video_packets_left -= packet.stream_index == self._demuxer.video.index
            if video_packets_left < 0:
                break
            if packet.stream_index in self._carried:
                self._waiting.append(packet)
                yield from self._side_packets()
        yield from self._side_packets(final=True)
