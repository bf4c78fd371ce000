"""Frames from a video file or pipe, with the packets of its other tracks."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any

import av

from lumalift.errors import LumaliftError
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.read.clock import SoundClock, VideoClock
from lumalift.pipeline.media.read.damage import Damage
from lumalift.pipeline.media.read.decoder import Decoder
from lumalift.pipeline.media.read.deinterlace import Deinterlacer
from lumalift.pipeline.media.read.demuxer import Demuxer
from lumalift.pipeline.media.info import DEFAULT_RATE, ColorTags, SideData, VideoInfo, orientation_of, ratio
from lumalift.pipeline.messages import Warn, clock_time, counted
from lumalift.pipeline.media.read.opening import (
    MAX_VIDEO_PIXELS,
    check_size,
    input_name,
    is_cover,
    nothing_decodes,
)
from lumalift.pipeline.media.pixels import Converter
from lumalift.pipeline.media.source import TIME_SLACK, Extras, Shot, SidePacket, Source, nothing_in_range
from lumalift.stages.frame import Plane

_INTERLEAVING = 2.0
"""Seconds by which sound may lie before or after its frames in a file."""
_MAX_WAITING_PACKETS = 512
_MAX_ASPECT = 100


def _copied(plane: Plane) -> Plane:
    copy = plane.copy()
    copy.flags.writeable = False
    return copy


class VideoSource(Source):
    """Time 0 is the file's first frame, wherever reading starts."""

    def __init__(
        self,
        demuxer: Demuxer,
        settings: InputSettings,
        warn: Warn,
        *,
        side_tracks: bool = False,
        threads: int | None = None,
        origin: float | None = None,
        first_time: float = 0.0,
    ) -> None:
        """Given `origin`, the first frame's timestamp, it seeks to the start instead of decoding to it.

        `first_time` is the time of the first frame from a demuxer that begins midway.
        """
        self._demuxer, self._settings, self._warn = demuxer, settings, warn
        self._name = input_name(demuxer.path)
        self._start = (settings.start or 0.0) - TIME_SLACK
        self._end = math.inf if settings.end is None else settings.end - TIME_SLACK
        self._keeps_stamps = demuxer.has_stamps and settings.fps is None
        self._rate = ratio(settings.fps) or demuxer.rate or DEFAULT_RATE
        self._step = float(1 / self._rate)
        self._clock = VideoClock[av.VideoFrame](
            self._step, demuxer.longest_pause(self._step), origin, first_time
        )
        self._deinterlacer = Deinterlacer[tuple[float, float]](settings.deinterlace)
        self._converter = Converter()
        self._count = 0
        self._past_end = False
        self._items: Iterator[Shot | list[SidePacket]]
        self.earliest_time = math.inf
        """The time of the first frame decoded, wanted or not."""
        self.files = () if demuxer.size is None else (Path(demuxer.path),)
        self.damage = Damage(self._name, settings.strict, self._start)

        streams = demuxer.container.streams if side_tracks else ()
        self._sound = {s.index: SoundClock(self._clock) for s in streams if s.type == "audio"}
        self._carried = {s.index for s in streams if s.type in ("audio", "subtitle")}
        self._cover_tracks = {s.index for s in streams if is_cover(s)}
        self._covers: dict[int, av.Packet[Any]] = {}
        self._waiting: deque[av.Packet[Any]] = deque()

        with ExitStack() as on_failure:
            on_failure.callback(self.close)
            context = demuxer.video.codec_context
            check_size(self._name, context.width, context.height, MAX_VIDEO_PIXELS)
            self._decoder = Decoder(demuxer.video, lambda: self.damage.fault(refused=True), threads)
            if origin is not None:
                last_frames = (demuxer.duration or math.inf) - max(_INTERLEAVING, 2 * self._step)
                target = min(self._start - (_INTERLEAVING if self._carried else 0), last_frames)
                if target > 0:
                    demuxer.seek(origin + target, self._step)
            self._items = self._until_first_frame(self._run())
            on_failure.pop_all()
        if side_tracks:
            self.extras = Extras(demuxer.container, demuxer.video, self.origin, settings.end, self._covers)
        if not (demuxer.has_stamps or settings.fps or demuxer.rate):
            warn(f"the frame rate is not recorded, so {DEFAULT_RATE} fps is a guess; set it with --input-fps")

    @property
    def origin(self) -> float:
        return self._clock.origin or 0.0

    @property
    def repaired(self) -> int:
        return self.damage.repaired + self._clock.repaired

    def read(self) -> Iterator[Shot | list[SidePacket]]:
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

    def _until_first_frame(
        self, items: Iterator[Shot | list[SidePacket]]
    ) -> Iterator[Shot | list[SidePacket]]:
        early: list[Shot | list[SidePacket]] = []
        for item in items:
            early.append(item)
            if isinstance(item, Shot):
                self.first = item.frame
                return chain(early, items)
        if self._clock.time is None and self._demuxer.is_piped_mp4:
            raise LumaliftError(f"{self._name} is an MP4 that cannot be read from a pipe; name the file")
        if self._clock.time is None:
            raise nothing_decodes(self._name, MAX_VIDEO_PIXELS)
        raise nothing_in_range(self._name, self._clock.time)

    def _run(self) -> Iterator[Shot | list[SidePacket]]:
        packets = self._demuxer.packets(self.damage.fault, self.damage.suspect)
        for packet in packets:
            track = packet.stream_index
            if track == self._demuxer.video.index:
                yield from self._shots_in(packet)
            elif track in self._carried:
                self._waiting.append(packet)
            elif track in self._cover_tracks:
                self._covers[track] = packet
            if self._past_end:
                yield from self._sound_up_to_end(packets)
                return
            yield from self._side_packets()
        yield from self._last_shots()
        yield from self._side_packets(final=True)
        missing = self._demuxer.shortfall(self._step)
        if missing is not None and self._count and not self._past_end:
            self.damage.ended_early(min(missing, self._end - (self._clock.time or 0)), self._step)

    def _shots_in(self, packet: "av.Packet[Any]") -> Iterator[Shot | list[SidePacket]]:
        yield from self._shots(self._timed(self._decoder.decode(packet)))

    def _last_shots(self) -> Iterator[Shot | list[SidePacket]]:
        yield from self._shots(chain(self._timed(self._decoder.decode(None)), self._clock.flush()))
        yield from self._frames(self._deinterlacer.flush())

    def _timed(self, pictures: Iterable[av.VideoFrame]) -> Iterator[tuple[av.VideoFrame, float]]:
        for picture in pictures:
            ticks = picture.best_effort_timestamp if self._demuxer.has_stamps else None
            stamp = None if ticks is None else float(ticks * self._demuxer.time_base)
            yield from self._clock.push(picture, self._counted(stamp))

    def _counted(self, stamp: float | None) -> float | None:
        """The next frame's timestamp: its own, unless frames are timed by their number."""
        if not self._keeps_stamps:
            elapsed = self._clock.first_time + self._count * self._step
            stamp = self.origin + elapsed if self._count else (stamp or 0.0)
        self._count += 1
        return stamp

    def _shots(self, timed: Iterable[tuple[av.VideoFrame, float]]) -> Iterator[Shot]:
        for picture, time in timed:
            self.earliest_time = min(self.earliest_time, time)
            if time < self._end:
                self.damage.frame(time, self._step, concealed=picture.is_corrupt)
            duration = float(picture.duration * self._demuxer.time_base) if self._keeps_stamps else 0
            if not TIME_SLACK < duration <= self._clock.longest_pause:
                duration = self._step
            yield from self._frames(self._deinterlacer.push(picture, (time, duration)))

    def _frames(self, pictures: Iterable[tuple[av.VideoFrame, tuple[float, float]]]) -> Iterator[Shot]:
        for picture, (time, duration) in pictures:
            self._past_end = time >= self._end
            if time < self._start or self._past_end:
                continue
            if not hasattr(self, "info"):
                self.info = self._describe(picture, time)
                self._described = picture  # or the garbage collector would choose when its buffer is reused
            frame = self._converter.from_av(picture)
            told = self._settings.range
            frame = replace(
                frame,
                # Where a decoder skips damage, its buffer's last picture shows. Which one that is must not
                # depend on how long other threads keep their frames.
                planes=tuple(map(_copied, frame.planes)),
                alpha=None if frame.alpha is None else _copied(frame.alpha),
                time=time,
                full_range=frame.full_range if told == "auto" or frame.model == "rgb" else told == "full",
                orientation=orientation_of(self.info.display_matrix),
                pixel_aspect=self._pixel_aspect,
            )
            yield Shot(frame, duration)

    def _describe(self, picture: av.VideoFrame, time: float) -> VideoInfo:
        demuxer, video = self._demuxer, self._demuxer.video
        aspect = ratio(video.sample_aspect_ratio) or ratio(video.codec_context.sample_aspect_ratio) or 1
        self._pixel_aspect = float(aspect) if Fraction(1, _MAX_ASPECT) <= aspect <= _MAX_ASPECT else 1.0
        length = demuxer.duration
        if length and demuxer.rate:
            length *= demuxer.rate / self._rate
        length = min(length or math.inf, self._end) - time
        side = SideData(picture, video.codec_context.name)
        return VideoInfo(
            rate=self._rate,
            duration=length if 0 < length < math.inf else None,
            zero=time if self._settings.start else min(time, self._sound_start()),
            time_base=demuxer.time_base if self._keeps_stamps else None,
            color=ColorTags.found_on(picture),
            chroma_location=int(getattr(video.codec_context, "chroma_sample_location", 0)),
            display_matrix=side.display_matrix,
            field_order=int(video.codec_context.field_order) if picture.interlaced_frame else 0,
            mastering_display=side.mastering_display,
            light_level=side.light_level,
            icc_profile=side.icc_profile,
            not_carried=side.not_carried,
        )

    def _sound_start(self) -> float:
        """Sound that begins before the first frame is kept, so the output's clock starts with it."""
        starts = (
            stream.start_time * float(stream.time_base or 0) - self.origin
            for stream in self._demuxer.container.streams.audio
            if stream.index in self._sound and stream.start_time is not None
        )
        return min((start for start in starts if start >= -self._clock.longest_pause), default=0.0)

    def _side_packets(self, *, final: bool = False) -> Iterator[list[SidePacket]]:
        ready = []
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
                ready.append(SidePacket(packet, track, time, min(duration, self._end - time)))
        if ready:
            yield ready

    def _sound_up_to_end(self, packets: "Iterator[av.Packet[Any]]") -> Iterator[list[SidePacket]]:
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
