"""The encoding of a video track: frames in, packets out."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import av
from av.codec.context import ThreadType
from av.video.frame import PictureType
from av.video.reformatter import VideoReformatter

from lumalift.errors import LumaliftError
from lumalift.pipeline.cores import core_share
from lumalift.pipeline.io_settings import OutputSettings
from lumalift.pipeline.media.info import UNSPECIFIED, ColorTags, VideoInfo, ratio
from lumalift.pipeline.media.pixels import PixelFormat, to_av, usual_matrix
from lumalift.pipeline.media.write.canvas import Canvas
from lumalift.pipeline.media.write.encoders import (
    SEMI_PLANAR,
    Encoder,
    choose_bitrate,
    choose_encoder,
    choose_format,
    encoder_options,
    encoder_threads,
    in_real_time,
    tune_for_live,
    with_live_codec,
)
from lumalift.pipeline.media.write.priority import keeping_priority
from lumalift.pipeline.media.write.sdr import as_sdr
from lumalift.pipeline.messages import Warn
from lumalift.pipeline.wording import setting
from lumalift.stages.frame import Format, Frame
from lumalift.stages.image.hdr import to_sdr

_MIN_TICKS = 10_000
"""Per second: fine enough for any repaired timestamp."""
_TOO_FEW_TO_REORDER = 2
"""Frames. For a video this short, x265 leaves the times of decoding unset."""
_USUAL_MAX_SIDE = 8192
"""Pixels. An encoder that refuses a longer side has probably refused the size."""


class Encoding:
    """An encoder at work on one video, with the size, pixel format, colour tags and clock chosen for it."""

    def __init__(
        self, format: Format, info: VideoInfo, muxer: str, settings: OutputSettings, warn: Warn, *, live: bool
    ) -> None:
        if settings.sdr:
            format, info = as_sdr(format, info)
        self._pixels_a_second = format.width * format.height * float(info.rate)
        if live:
            settings = in_real_time(settings, self._pixels_a_second, core_share())
            settings = with_live_codec(
                settings, muxer, format.depth, self._pixels_a_second, core_share(), warn
            )
        self._format, self._info, self._settings, self._warn, self._live = format, info, settings, warn, live
        self.encoder = choose_encoder(settings, muxer, format.depth)
        self.time_base = _time_base(info, self.encoder)
        self.pixel_aspect = ratio(format.pixel_aspect) or Fraction(1)
        source = PixelFormat.of(format)
        if muxer not in self.encoder.alpha_in:
            source = source._replace(alpha=False)
        self._pixel_format, layout = choose_format(self.encoder, source, settings)
        self._canvas = Canvas(format, layout, usual_matrix(format.width, format.height), warn)
        self.size = _coded_size(self.encoder, self._canvas)
        self._color = _color_tags(self._canvas, format, info.color)
        self._interleaver = VideoReformatter()
        self._last_pts: int | None = None
        self._count = 0
        self._durations: dict[int | None, int] = {}
        """Of the frames inside the encoder, by their timestamps."""

    def start(self, context: av.VideoCodecContext, threads: int | None) -> None:
        """Set up and open the track's codec context."""
        encoder, info, threads = self.encoder, self._info, encoder_threads(threads)
        self._context = context
        context.width, context.height = self.size
        context.pix_fmt = self._pixel_format
        context.sample_aspect_ratio = self.pixel_aspect
        context.field_order = info.field_order
        context.color_range, context.colorspace, context.color_primaries, context.color_trc = self._color
        context.thread_type = ThreadType.FRAME if encoder.name == "libx264" else ThreadType.AUTO
        context.thread_count = threads
        context.options = {**encoder_options(encoder, self._settings, info, threads)}
        if bitrate := choose_bitrate(encoder, self._settings, self._pixels_a_second):
            context.bit_rate = bitrate
        if info.chroma_location and self._canvas.layout.chroma != "444":
            context.options["chroma_sample_location"] = str(info.chroma_location)
        if self._live:
            tune_for_live(context, float(info.rate), bitrate)
        try:
            with keeping_priority():
                context.open()
        except av.FFmpegError as error:
            raise self._failure_to_start(error) from error
        if unused := ", ".join(context.options):
            self._warn(f"{encoder.name} has no {unused} setting, and runs at its own default")
        if self._settings.bitrate and encoder.lossless:
            self._warn(f"{encoder.name} is lossless, so the bit rate is ignored")
        elif self._settings.bitrate and self._settings.crf is not None:
            self._warn("a bit rate is set, so crf is ignored")
        if self.size != (self._format.width, self._format.height):
            self._warn(
                f"the encoder does not take {self._format.width}x{self._format.height}, "
                f"so the edge is repeated up to {self.size[0]}x{self.size[1]}"
            )

    def losses(self) -> list[str]:
        """What the input's video has and this one lacks, in words."""
        info, source, layout = self._info, PixelFormat.of(self._format), self._canvas.layout
        lost = list(info.not_carried)
        if layout.depth < source.depth:
            lost.append(f"{source.depth}-bit depth (now {layout.depth})")
        # Nearly every webcam sends 4:2:2, and nobody needs telling that it is recorded as 4:2:0.
        if source.model == "yuv" and source.chroma != "420" and layout.chroma == "420" and not self._live:
            optional = choose_format(self.encoder, source, OutputSettings(chroma="keep"))[1].chroma != "420"
            lost.append(
                f"{':'.join(source.chroma)} colour detail"
                + (f" (see {setting('output.chroma')})" if optional else "")
            )
        if (info.mastering_display or info.light_level) and not self.encoder.carries_hdr:
            lost.append("the HDR mastering data")
        if info.icc_profile:
            lost.append("the colour profile")
        lost += [f"the {name} data" for name, data in (("EXIF", info.exif), ("XMP", info.xmp)) if data]
        return lost

    def ticks(self, time: float) -> int:
        """A frame's time as a timestamp of the track."""
        return round((time - self._info.zero) / self.time_base)

    def picture(self, frame: Frame) -> av.VideoFrame:
        """The frame in the size and pixel format that the encoder takes, with its colour tags."""
        frame = to_sdr(frame) if self._settings.sdr else frame
        picture = to_av(self._canvas.extended(self._canvas.fit(frame), *self.size), self._canvas.layout)
        if self._pixel_format in SEMI_PLANAR:
            picture = self._interleaver.reformat(picture, format=self._pixel_format, threads=1)
        picture.color_range, picture.colorspace, picture.color_primaries, picture.color_trc = self._color
        return picture

    def encode(self, frame: Frame, *, keyframe: bool = False) -> "Iterator[av.Packet[Any]]":
        pts = self.ticks(frame.time)
        if self._last_pts is not None:
            pts = max(pts, self._last_pts + 1)
        self._last_pts = pts
        self._count += 1
        self._durations[pts] = round((frame.duration or float(1 / self._info.rate)) / self.time_base)
        picture = self.picture(frame)
        picture.pts, picture.time_base = pts, self.time_base
        if keyframe:
            picture.pict_type = PictureType.I
        return self._with_durations(self._context.encode(picture))

    def drain(self) -> "Iterator[av.Packet[Any]]":
        """The packets of the frames that the encoder still holds."""
        for packet in self._with_durations(self._context.encode_lazy(None)):
            if self._count <= _TOO_FEW_TO_REORDER and self.encoder.name == "libx265":
                packet.dts = packet.pts
            yield packet

    def _with_durations(self, packets: "Iterable[av.Packet[Any]]") -> "Iterator[av.Packet[Any]]":
        for packet in packets:
            packet.duration = self._durations.pop(packet.pts, 0)
            yield packet

    def _failure_to_start(self, error: av.FFmpegError) -> LumaliftError:
        remedy = (
            f"a hardware encoder needs its device and driver, or choose another {setting('output.codec')}"
        )
        if max(self.size) > _USUAL_MAX_SIDE:
            remedy = (
                "few codecs hold a picture this large; scale it down, "
                f"or use {setting('output.codec', 'ffv1')} in a .mkv"
            )
        elif self._settings.bitrate and not self.encoder.is_hardware:
            remedy = f"try another {setting('output.bitrate')} or {setting('output.codec')}"
        return LumaliftError(
            f"the encoder {self.encoder.name} does not start for {self.size[0]}x{self.size[1]} "
            f"{self._pixel_format} ({error.strerror}); {remedy}"
        )


def _time_base(info: VideoInfo, encoder: Encoder) -> Fraction:
    """A multiple of the input's clock if possible, so that every timestamp is kept exactly."""
    ticks = (info.time_base or 1 / info.rate).denominator
    ticks *= math.ceil(_MIN_TICKS / ticks)
    return Fraction(1, min(ticks, encoder.max_ticks))


def _coded_size(encoder: Encoder, canvas: Canvas) -> tuple[int, int]:
    width, height = max(canvas.width, encoder.min_side), max(canvas.height, encoder.min_side)
    if encoder.odd_sizes or canvas.layout.chroma == "444":
        return width, height
    return width + width % 2, height + height % 2


def _color_tags(canvas: Canvas, format: Format, found: ColorTags | None) -> ColorTags:
    made = ColorTags.describing(canvas.format)
    if found is None:
        return made
    if format.model == canvas.layout.model:
        made = made._replace(
            matrix=UNSPECIFIED if found.matrix == 0 and format.model != "rgb" else found.matrix
        )
    untagged = found.range == 0 and format.model == "yuv" and not canvas.full_range
    return ColorTags(0 if untagged else made.range, made.matrix, found.primaries, found.transfer)
