"""Decode live video, holding back as few frames as possible."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import av
from av.codec.context import ThreadType
from av.video.stream import VideoStream

from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.read.decoder import available_cores
from lumalift.pipeline.media.read.deinterlace import Deinterlacer
from lumalift.pipeline.media.info import SideData, orientation_of, ratio
from lumalift.pipeline.media.read.arrival_clock import NUDGE
from lumalift.pipeline.media.live.packets import TICK, LivePacket
from lumalift.pipeline.media.read.opening import MAX_VIDEO_PIXELS
from lumalift.pipeline.media.pixels import Converter
from lumalift.stages.frame import Frame, Orientation

_ONE_CORE_PIXELS = 4_000_000
"""Larger frames need frame threads to keep up, at a frame of delay for each."""
_MAX_THREADS = 4


class LiveDecoder:
    def __init__(self, video: VideoStream, settings: InputSettings) -> None:
        self._context = context = video.codec_context
        context.options = {"max_pixels": str(MAX_VIDEO_PIXELS)}
        is_large = context.width * context.height > _ONE_CORE_PIXELS
        context.thread_type = ThreadType.AUTO if is_large else ThreadType.SLICE
        context.thread_count = min(available_cores(), _MAX_THREADS)
        self._range = settings.range
        self._stated_aspect = ratio(video.sample_aspect_ratio)
        self._orientation: Orientation | None = None
        self._deinterlacer = Deinterlacer[float](settings.deinterlace)
        self._converter = Converter()
        self._time = -NUDGE

    def decode(self, packet: LivePacket | None) -> Iterator[Frame]:
        """None asks for the last frames. A damaged packet gives none."""
        pictures = []
        with suppress(av.FFmpegError):
            pictures = self._context.decode(packet and packet.to_av())
        for picture in pictures:
            self._time = max(float((picture.pts or 0) * TICK), self._time + NUDGE)
            yield from self._frames(self._deinterlacer.push(picture, self._time))
        if packet is None:
            yield from self._frames(self._deinterlacer.flush())

    def _frames(self, pictures: Iterable[tuple[av.VideoFrame, float]]) -> Iterator[Frame]:
        for picture, time in pictures:
            if self._orientation is None:
                self._orientation = orientation_of(SideData(picture, self._context.name).display_matrix)
            frame = self._converter.from_av(picture)
            keeps_range = self._range == "auto" or frame.model == "rgb"
            yield replace(
                frame,
                time=time,
                full_range=frame.full_range if keeps_range else self._range == "full",
                orientation=self._orientation,
                pixel_aspect=float(ratio(self._context.sample_aspect_ratio) or self._stated_aspect or 1),
            )
