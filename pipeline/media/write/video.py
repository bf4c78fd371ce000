"""Encode frames into a container, with the input's other tracks beside them."""

import math
import time
from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
from av.codec.context import ThreadType
from av.container import OutputContainer
from av.video.stream import VideoStream

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.io_settings import OutputSettings
from lumalift.pipeline.media.write import matroska
from lumalift.pipeline.media.write.canvas import Canvas
from lumalift.pipeline.media.write.carrying import carry_over, keeps_cover, unusual_tags
from lumalift.pipeline.media.write.encoders import (
    Encoder,
    choose_encoder,
    choose_format,
    encoder_options,
    encoder_threads,
)
from lumalift.pipeline.media.info import UNSPECIFIED, ColorTags, VideoInfo, display_matrix_of, ratio
from lumalift.pipeline.messages import Warn
from lumalift.pipeline.media.read.opening import file_url
from lumalift.pipeline.media.pixels import PixelFormat, to_av, usual_matrix
from lumalift.pipeline.media.write.side_tracks import SideTracks
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.media.source import Extras, SidePacket
from lumalift.stages.frame import Frame

MUXERS = {".mp4": "mp4", ".m4v": "mp4", ".mov": "mov", ".mkv": "matroska", ".webm": "webm"}

_MIN_TICKS = 10_000
"""Per second: fine enough for any repaired timestamp."""
_LONGEST_FAST_START = 600
"""Seconds. Moving the index to the front rewrites the file, which must not hold up Ctrl-C."""
_HURRY_SECONDS = 0.3
_USUAL_MAX_SIDE = 8192
"""Pixels. An encoder that refuses a longer side has probably refused the size."""


class VideoSink(Sink):
    def __init__(
        self,
        target: Path | OutputContainer,
        muxer: str,
        first: Frame,
        info: VideoInfo,
        settings: OutputSettings,
        extras: Extras | None,
        warn: Warn,
        threads: int | None = None,
    ) -> None:
        self._info, self._warn = info, warn
        self._encoder = choose_encoder(settings, muxer, first.depth)
        self._tick = _time_base(info, self._encoder)
        self._closed = False
        self._last_pts: int | None = None
        self._durations: dict[int | None, int] = {}
        self._target, self._muxer = target, muxer
        self._aspect = ratio(first.pixel_aspect) or Fraction(1)
        self._patches_aspect = self._aspect != 1 and muxer in ("matroska", "webm")
        options = matroska.MUXER_OPTIONS if self._patches_aspect else _muxer_options(muxer, info, extras)
        if isinstance(target, Path):
            target = av.open(file_url(target), "w", format=muxer, container_options=options)
        self._output = target
        self._side = SideTracks(target, info.zero, warn)
        with ExitStack() as on_failure:
            on_failure.callback(self._output.close)
            self._stream = self._add_video(first, settings, encoder_threads(threads))
            lost = self._losses(first)
            if extras is not None:
                self._side.tracks, left = carry_over(extras, self._output, self._stream, info.zero, warn)
                lost += left
            if self._patches_aspect:
                tags = self._stream.metadata
                tags["title"] = tags.get("title", "") + matroska.TITLE_PADDING
            self._start()
            for index, cover in extras.covers.items() if extras else ():
                if track := self._side.tracks.get(index):
                    self._side.mux(track.packets(cover, 0, 0))
            on_failure.pop_all()
        if lost:
            warn(f"not kept in the output: {', '.join(lost)}")

    def _add_video(self, first: Frame, settings: OutputSettings, threads: int) -> VideoStream:
        encoder, info = self._encoder, self._info
        source = PixelFormat.of(first)
        if self._muxer not in encoder.alpha_in:
            source = source._replace(alpha=False)
        pixel_format, layout = choose_format(encoder, source, settings)
        self._canvas = Canvas(first, layout, usual_matrix(first.width, first.height), self._warn)
        self._size = _coded_size(encoder, self._canvas)
        try:
            stream = self._output.add_stream(encoder.name, info.rate, time_base=self._tick)
        except ValueError:
            raise self._misfit() from None
        assert isinstance(stream, VideoStream)
        context = stream.codec_context
        context.width, context.height = self._size
        context.pix_fmt = pixel_format
        context.sample_aspect_ratio = self._aspect
        context.field_order = info.field_order
        self._color = _color_tags(self._canvas, first, info.color)
        context.color_range, context.colorspace, context.color_primaries, context.color_trc = self._color
        context.thread_type = ThreadType.FRAME if encoder.name == "libx264" else ThreadType.AUTO
        context.thread_count = threads
        context.options = {**encoder_options(encoder, settings, info, threads)}
        if info.chroma_location and layout.chroma != "444":
            context.options["chroma_sample_location"] = str(info.chroma_location)
        if context.codec.canonical_name == "hevc" and self._muxer in ("mp4", "mov"):
            context.codec_tag = "hvc1"  # Apple's players take no other
        stream.set_display_matrix(info.display_matrix or display_matrix_of(first.orientation))
        self._tune(context)
        try:
            context.open()
        except av.FFmpegError as error:
            remedy = "a hardware encoder needs its device and driver, or choose another --codec"
            if max(self._size) > _USUAL_MAX_SIDE:
                remedy = "few codecs hold a picture this large; scale it down, or use --codec ffv1 in a .mkv"
            raise LumaliftError(
                f"the encoder {encoder.name} does not start for {context.width}x{context.height} "
                f"{pixel_format} ({error.strerror}); {remedy}"
            ) from error
        if unused := ", ".join(context.options):
            self._warn(f"{encoder.name} has no {unused} setting, and runs at its own default")
        return stream

    def _tune(self, context: av.VideoCodecContext) -> None:
        """A subclass's last word on the encoder's settings."""

    def _misfit(self) -> ConfigError:
        name = self._muxer.upper()
        return ConfigError(f"{name} cannot hold {self._encoder.name} video; write a .mkv or change --codec")

    def _start(self) -> None:
        try:
            self._output.start_encoding()
        except ValueError:
            raise self._misfit() from None

    def _losses(self, first: Frame) -> list[str]:
        info, source, layout = self._info, PixelFormat.of(first), self._canvas.layout
        if self._size != (first.width, first.height):
            self._warn(
                f"the encoder does not take {first.width}x{first.height}, "
                f"so the edge is repeated up to {self._size[0]}x{self._size[1]}"
            )
        lost = list(info.not_carried)
        lost += [f"{source.depth}-bit depth (now {layout.depth})"] if layout.depth < source.depth else []
        if source.model == "yuv" and source.chroma != "420" and layout.chroma == "420":
            optional = choose_format(self._encoder, source, OutputSettings(chroma="keep"))[1].chroma != "420"
            lost.append(f"{':'.join(source.chroma)} colour detail" + (" (see --chroma)" if optional else ""))
        if (info.mastering_display or info.light_level) and not self._encoder.carries_hdr:
            lost.append("the HDR mastering data")
        lost += ["the colour profile"] if info.icc_profile else []
        return lost

    @property
    def codec_header(self) -> bytes:
        """What a decoder needs before the first packet."""
        return self._stream.codec_context.extradata or b""

    def ticks(self, time: float) -> int:
        return round((time - self._info.zero) / self._tick)

    def write_encoded(self, packet: "av.Packet[Any]") -> None:
        """Takes a packet from another sink with the same settings."""
        packet.time_base = self._tick
        self._durations[packet.pts] = packet.duration or 0
        self._mux_video(packet)

    def write(self, frame: Frame, duration: float | None = None) -> None:
        step = float(1 / self._info.rate)
        if frame.time is None:
            pts = 0 if self._last_pts is None else self._last_pts + round(step / self._tick)
        else:
            pts = self.ticks(frame.time)
        self._last_pts = pts = pts if self._last_pts is None else max(pts, self._last_pts + 1)
        picture = to_av(self._canvas.extended(self._canvas.fit(frame), *self._size), self._canvas.layout)
        picture.pts, picture.time_base = pts, self._tick
        picture.color_range, picture.colorspace, picture.color_primaries, picture.color_trc = self._color
        self._durations[pts] = round((duration or step) / self._tick)
        for packet in self._stream.codec_context.encode(picture):
            self._mux_video(packet)

    def _mux_video(self, packet: "av.Packet[Any]") -> None:
        packet.stream = self._stream
        packet.duration = self._durations.pop(packet.pts, 0)
        self._output.mux_one(packet)
        self.frames += 1

    def carry(self, packets: list[SidePacket]) -> None:
        self._side.carry(packets)

    def close(self, *, hurry: bool = False) -> None:
        if self._closed:  # Ctrl-C came during the first attempt, which still wrote the index
            return
        self._closed = True
        deadline = time.monotonic() + (_HURRY_SECONDS if hurry else math.inf)
        with self._output:
            for packet in self._stream.codec_context.encode_lazy(None):
                self._mux_video(packet)
                if time.monotonic() > deadline:
                    break
            self._side.finish()
        if self._patches_aspect and self.frames and isinstance(self._target, Path):
            matroska.set_pixel_aspect(self._target, self._size, self._aspect, webm=self._muxer == "webm")


def _time_base(info: VideoInfo, encoder: Encoder) -> Fraction:
    """A multiple of the input's clock if possible, so that every timestamp is kept exactly."""
    ticks = (info.time_base or 1 / info.rate).denominator
    ticks *= math.ceil(_MIN_TICKS / ticks)
    return Fraction(1, min(ticks, encoder.max_ticks))


def _muxer_options(muxer: str, info: VideoInfo, extras: Extras | None) -> dict[str, str]:
    if muxer not in ("mp4", "mov"):
        return {}
    flags = "+faststart" if (info.duration or 0) <= _LONGEST_FAST_START else ""
    if extras is not None and unusual_tags(extras, muxer) and not keeps_cover(extras, muxer):
        flags += "+use_metadata_tags"
    return {"movflags": flags} if flags else {}


def _coded_size(encoder: Encoder, canvas: Canvas) -> tuple[int, int]:
    width, height = max(canvas.width, encoder.min_side), max(canvas.height, encoder.min_side)
    if encoder.odd_sizes or canvas.layout.chroma == "444":
        return width, height
    return width + width % 2, height + height % 2


def _color_tags(canvas: Canvas, first: Frame, found: ColorTags | None) -> ColorTags:
    made = ColorTags.describing(canvas.fit(first))
    if found is None:
        return made
    if first.model == canvas.layout.model:
        made = made._replace(
            matrix=UNSPECIFIED if found.matrix == 0 and first.model != "rgb" else found.matrix
        )
    untagged = found.range == 0 and first.model == "yuv" and not canvas.full_range
    return ColorTags(0 if untagged else made.range, made.matrix, found.primaries, found.transfer)
