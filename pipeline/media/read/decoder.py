"""Decode video packet by packet, so that a bad packet costs no more than itself.

A damaged stream must give the same pictures every time, so frames are decoded one after another. With several
in flight, what FFmpeg makes of damage depends on how its threads happen to run. `frame_threads.py` makes the
one exception.
"""

from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import av
from av.codec.context import ThreadType
from av.video.stream import VideoStream

from lumalift.errors import LumaliftError
from lumalift.pipeline.cores import available_cores
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.info import ColorTags, SideData, VideoInfo, orientation_of, ratio
from lumalift.pipeline.media.pixels import Converter
from lumalift.pipeline.media.read import concealment
from lumalift.pipeline.media.read.bits import with_true_bits
from lumalift.pipeline.media.read.deinterlace import Deinterlacer
from lumalift.pipeline.media.read.opening import MAX_VIDEO_PIXELS
from lumalift.stages.buffers import new_plane
from lumalift.stages.frame import Frame, Plane

MAX_THREADS = 6
"""More than this would only wait for the stages."""
_ONE_CORE_PIXELS = 4_000_000
"""Larger live frames need several in flight to keep up, at a frame of delay for each."""
_MAX_LIVE_THREADS = 4
_MAX_ASPECT = 100
_MAX_OPENING = 32
_DOLBY_VISION_MATRIX = 15
"""FFmpeg's code for IPT-C2."""
_INDEPENDENT_PARTS = ("av1", "dnxhd", "ffv1", "prores", "vp9")
"""Codecs whose threads can share a frame, damaged or not, without touching each other's tiles or slices."""


def has_side_alpha(stream: VideoStream) -> bool:
    """WebM keeps transparency beside the frames, where only libvpx looks."""
    return any(key.lower() == "alpha_mode" and value == "1" for key, value in stream.metadata.items())


class Decoder:
    """Packets to frames, in three steps between which a source times them: decode, deinterlace, convert.

    It keeps nothing of the stream's container, which may close first.
    """

    def __init__(
        self,
        stream: VideoStream,
        settings: InputSettings,
        on_error: Callable[[], None],
        threads: int | None = None,
        *,
        live: bool = False,
    ) -> None:
        self._on_error, self._range, self._live = on_error, settings.range, live
        self._bits = settings.bits
        context, codec = stream.codec_context, stream.codec_context.codec.canonical_name
        self._stated = context
        if codec in ("vp8", "vp9") and has_side_alpha(stream):
            context = _context_like(context, "libvpx" if codec == "vp8" else "libvpx-vp9")
        context.options = {"max_pixels": str(MAX_VIDEO_PIXELS)}
        if context.name == "libdav1d":  # it has threads of its own, and ignores their type
            context.options["max_frame_delay"] = "1"
        context.thread_type, context.thread_count = _threading(context, codec, threads, live)
        self._context = context
        self._stated_aspect = ratio(stream.sample_aspect_ratio)
        self.deinterlacer = Deinterlacer[tuple[float, float | None]](settings.deinterlace)
        """Each picture's label is its time and its duration."""
        self._converter = Converter()
        self._first: av.VideoFrame | None = None
        self._opening: deque[av.Packet[Any] | None] | None = (
            deque(maxlen=_MAX_OPENING) if codec == "h264" else None
        )
        """The packets that lead to the first picture."""

    def decode(self, packet: "av.Packet[Any] | None") -> list[av.VideoFrame]:
        """The pictures that are ready. None ends the stream, and brings out the rest."""
        try:
            pictures = self._context.decode(packet)
        except av.FFmpegError:
            self._on_error()
            return []
        if self._opening is None:
            return pictures
        self._opening.append(packet)
        if pictures:
            opening, self._opening = self._opening, None
            if pictures[0].is_corrupt:
                return self._without_needless_concealment(opening, pictures)
        return pictures

    def convert(self, picture: av.VideoFrame, time: float, duration: float | None) -> Frame:
        if self._first is None:
            self._first = picture  # kept, or the garbage collector would choose when its buffer is reused
            self._side = SideData(picture, self._stated.name)
            self._first_aspect = ratio(self._stated.sample_aspect_ratio)
            self._orientation = orientation_of(self._side.display_matrix)
            self._aspect = self._pixel_aspect()
        if self._side.needs_dolby_vision or picture.colorspace == _DOLBY_VISION_MATRIX:
            raise LumaliftError(
                "the video is Dolby Vision with no ordinary base layer (profile 5), and would come out "
                "purple and green; convert it to HDR10 or SDR first, as FFmpeg's libplacebo filter can"
            )
        frame = with_true_bits(self._converter.from_av(picture), self._bits)
        keeps_range = self._range == "auto" or frame.model == "rgb"
        # Where a decoder skips damage, its buffer's last picture shows. In a file, which one that is must not
        # depend on how long other threads keep their frames.
        planes, alpha = frame.planes, frame.alpha
        if not self._live:
            planes, alpha = tuple(map(_copied, planes)), None if alpha is None else _copied(alpha)
        return replace(
            frame,
            planes=planes,
            alpha=alpha,
            time=time,
            duration=duration,
            full_range=frame.full_range if keeps_range else self._range == "full",
            orientation=self._orientation,
            pixel_aspect=self._pixel_aspect() if self._live else self._aspect,
        )

    def described(self, info: VideoInfo) -> VideoInfo:
        """With the tags of the first picture that was converted."""
        assert self._first is not None
        return replace(
            info,
            color=ColorTags.found_on(self._first),
            chroma_location=int(getattr(self._stated, "chroma_sample_location", 0)),
            display_matrix=self._side.display_matrix,
            field_order=int(self._stated.field_order) if self._first.interlaced_frame else 0,
            mastering_display=self._side.mastering_display,
            light_level=self._side.light_level,
            icc_profile=self._side.icc_profile,
            not_carried=self._side.not_carried,
        )

    def _without_needless_concealment(
        self, opening: "Iterable[av.Packet[Any] | None]", concealed: list[av.VideoFrame]
    ) -> list[av.VideoFrame]:
        context = _context_like(self._context, self._context.name)
        context.options, context.thread_count = {"max_pixels": str(MAX_VIDEO_PIXELS), "ec": "0"}, 1
        with suppress(av.FFmpegError):
            plain = [picture for packet in opening for picture in context.decode(packet)]
            if plain and concealment.is_needless(concealed[0], plain[0]):
                self._context = context
                return plain
        return concealed

    def _pixel_aspect(self) -> float:
        """The container's word counts, until a camera changes its mode in mid-stream."""
        coded = ratio(self._stated.sample_aspect_ratio)
        aspect = (self._stated_aspect if coded == self._first_aspect else None) or coded or 1
        return float(aspect) if 1 / _MAX_ASPECT <= aspect <= _MAX_ASPECT else 1.0


def _threading(
    context: av.VideoCodecContext, codec: str, threads: int | None, live: bool
) -> tuple[ThreadType, int]:
    if live:  # it is never repeated, so only the delay matters
        is_large = context.width * context.height > _ONE_CORE_PIXELS
        return ThreadType.AUTO if is_large else ThreadType.SLICE, min(available_cores(), _MAX_LIVE_THREADS)
    threads = threads or min(available_cores() + 1, MAX_THREADS)
    return ThreadType.SLICE, threads if codec in _INDEPENDENT_PARTS else 1


def _copied(plane: Plane) -> Plane:
    copy = new_plane(plane.shape, plane.dtype)
    copy[...] = plane
    copy.flags.writeable = False
    return copy


def _context_like(original: av.VideoCodecContext, decoder: str) -> av.VideoCodecContext:
    context = av.CodecContext.create(decoder, "r")
    assert isinstance(context, av.VideoCodecContext)
    context.width, context.height, context.extradata = original.width, original.height, original.extradata
    return context
