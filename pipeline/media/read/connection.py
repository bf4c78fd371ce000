"""The packets of one open camera or stream."""

import threading
import time
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from fractions import Fraction
from typing import Any

import av
from av.container import InputContainer
from av.format import Flags
from av.video.stream import VideoStream

from lumalift.errors import LumaliftError
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.info import DEFAULT_RATE, VideoInfo, ratio
from lumalift.pipeline.media.network import Unavailable
from lumalift.pipeline.media.read.arrival_clock import NUDGE, ArrivalClock
from lumalift.pipeline.media.read.decoder import Decoder
from lumalift.pipeline.media.read.live_source import describe_mode
from lumalift.pipeline.media.read.opening import check_track_number
from lumalift.pipeline.media.source import TICK, VIDEO_TRACK, Packet
from lumalift.pipeline.media.tracks import Tracks, can_copy, detached
from lumalift.stages.frame import Frame

_MAX_RATE = 240
"""A higher one is the tick of the stream's clock."""
_MADE_UP_STAMPS = ("mpjpeg", "_pipe")
"""Formats to which FFmpeg gives 25 frames a second, whatever the camera sends."""
_POLL = 0.004


def nominal_rate(video: VideoStream) -> Fraction | None:
    rates = map(ratio, (video.average_rate, video.codec_context.framerate, video.guessed_rate))
    return next((rate for rate in rates if rate and rate <= _MAX_RATE), None)


class Connection:
    """An open camera or stream, and its decoder. Its packets, `info` and `decode` outlive its `close`."""

    def __init__(self, container: InputContainer, name: str, settings: InputSettings, start: float) -> None:
        """`start` is the time to give the first frame."""
        self._container, self._name, self._timeout = container, name, settings.timeout
        with ExitStack() as on_failure:
            on_failure.callback(container.close)
            videos = list(container.streams.video)
            if videos and (number := settings.video_track):
                check_track_number(name, number, len(videos))
                videos = [videos[number - 1]]
            video = next((s for s in videos if s.codec_context is not None), None)
            if video is None:
                raise LumaliftError(f"{name} sends no video that can be decoded; set it to H.264 or MJPEG")
            flags: Any = container.format.flags  # PyAV's stubs mistype the members of its enums
            kind, context = container.format.name, video.codec_context
            self._has_stamps = not (flags & Flags.no_timestamps.value or kind.endswith(_MADE_UP_STAMPS))
            self._needs_pacing = kind in ("hls", "dash") or bool(container.duration)
            self._video_track = video.index
            self.decoder = Decoder(video, settings, self._count_error, live=True)
            self.decode_errors = 0
            self._decoded_time = -NUDGE
            rate = nominal_rate(video) if self._has_stamps else None
            self.clock = ArrivalClock(start, float(1 / (rate or DEFAULT_RATE)))
            is_raw = context.name == "rawvideo"
            codec = context.pix_fmt if is_raw else context.codec.canonical_name
            original = detached(video) if not is_raw and can_copy(video, "matroska") else None
            sound = Tracks(others={stream.index: stream for stream in container.streams}).first_sound()
            self.info = VideoInfo(rate=rate or DEFAULT_RATE, tracks=Tracks(original, sound))
            self.mode = describe_mode(context.width, context.height, float(rate or 0), codec, self.info)
            on_failure.pop_all()

    def packets(self, closing: threading.Event) -> Generator[Packet, None, None]:
        """Until `closing` is set. A stall or a hang-up raises Unavailable. End this before `close`."""
        last_video, reader = time.monotonic(), self._read()
        try:
            for packet in reader:
                if closing.is_set():
                    return
                # Before looking at the packet: a read that times out hands over the parser's leftovers.
                if time.monotonic() - last_video >= self._timeout:
                    raise Unavailable(f"{self._name} sent no video for {self._timeout:g} s")
                if packet is None or not packet.size:
                    continue
                tick = float(packet.time_base or 0)
                stamp = packet.pts * tick if self._has_stamps and packet.pts is not None else None
                duration = (packet.duration or 0) * tick
                if packet.stream_index == self._video_track:
                    if self._needs_pacing:
                        closing.wait(self.clock.earliness(stamp, time.monotonic()))
                    last_video = time.monotonic()
                    shown = self.clock.video(stamp, last_video)
                    yield Packet(packet, VIDEO_TRACK, shown, duration).copy()
                elif packet.stream_index in self.info.tracks.others and (
                    (heard := self.clock.sound(stamp, duration)) is not None
                ):
                    yield Packet(packet, packet.stream_index, heard, duration).copy()
        finally:
            # A webcam's packet points into the driver's buffer, and a traceback would keep it past the close.
            packet = None
            reader.close()
        raise Unavailable(f"{self._name} hung up")

    def decode(self, packet: Packet | None) -> Iterator[Frame]:
        """None asks for the last frames. A damaged packet gives none."""
        decoder, progressive = self.decoder, list[tuple[av.VideoFrame, tuple[float, float | None]]]()
        for picture in decoder.decode(packet.data if packet else None):
            self.decode_errors += picture.is_corrupt
            self._decoded_time = max(float((picture.pts or 0) * TICK), self._decoded_time + NUDGE)
            progressive += decoder.deinterlacer.push(picture, (self._decoded_time, None))
        if packet is None:
            progressive += decoder.deinterlacer.flush()
        return (decoder.convert(picture, *timing) for picture, timing in progressive)

    def _count_error(self) -> None:
        self.decode_errors += 1

    def _read(self) -> "Generator[av.Packet[Any] | None, None, None]":
        """Ends with None, so that the caller can tell a stall from a hang-up by the time it took."""
        while True:
            try:
                yield from self._container.demux()
            except av.BlockingIOError:  # a webcam has no frame ready yet
                time.sleep(_POLL)
                yield None
                continue
            except (av.FFmpegError, IndexError):  # PyAV raises the latter if a new track turned up
                pass
            yield None
            return

    def close(self) -> None:
        self._container.close()
