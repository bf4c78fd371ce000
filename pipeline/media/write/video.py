"""Encode frames into a container, with the input's other tracks beside them."""

import math
import time
from contextlib import ExitStack, suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
from av.codec.context import ThreadType
from av.container import OutputContainer
from av.video.stream import VideoStream

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.cores import available_cores
from lumalift.pipeline.io_settings import OutputSettings
from lumalift.pipeline.media.info import UNSPECIFIED, ColorTags, VideoInfo, display_matrix_of, ratio
from lumalift.pipeline.media.names import file_url
from lumalift.pipeline.media.pixels import PixelFormat, to_av, usual_matrix
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.media.source import Packet
from lumalift.pipeline.media.write import matroska
from lumalift.pipeline.media.write.canvas import Canvas
from lumalift.pipeline.media.write.carrying import carry_over, keeps_cover, live_sound, unusual_tags
from lumalift.pipeline.media.write.encoders import (
    Encoder,
    choose_encoder,
    choose_format,
    encoder_options,
    encoder_threads,
    in_real_time,
    tune_for_live,
)
from lumalift.pipeline.media.write.side_tracks import SideTracks
from lumalift.pipeline.messages import Warn
from lumalift.stages.frame import Format, Frame

MUXERS = {".mp4": "mp4", ".m4v": "mp4", ".mov": "mov", ".mkv": "matroska", ".webm": "webm"}
LIVE_MUXER_OPTIONS = {"flush_packets": "1", "max_interleave_delta": "250000"}
"""By default video would wait ten seconds for sound that has stopped."""

_MIN_TICKS = 10_000
"""Per second: fine enough for any repaired timestamp."""
_LONGEST_FAST_START = 600
"""Seconds. Moving the index to the front rewrites the file, which must not hold up Ctrl-C."""
_ABORT_SECONDS = 0.3
_USUAL_MAX_SIDE = 8192
"""Pixels. An encoder that refuses a longer side has probably refused the size."""


class VideoSink(Sink):
    """A `live` one holds no frame back, and writes its header before it has seen any sound."""

    def __init__(
        self,
        target: Path | OutputContainer,
        muxer: str,
        settings: OutputSettings,
        warn: Warn,
        threads: int | None = None,
        *,
        live: bool = False,
    ) -> None:
        self._target, self._muxer, self._settings, self._warn = target, muxer, settings, warn
        self._threads, self._live = encoder_threads(threads), live
        self._is_open = False
        self._last_pts: int | None = None
        self._durations: dict[int | None, int] = {}

    def open(self, format: Format, info: VideoInfo) -> None:
        target, muxer, self._info = self._target, self._muxer, info
        self._encoder = choose_encoder(self._settings, muxer, format.depth)
        self._tick = _time_base(info, self._encoder)
        self._aspect = ratio(format.pixel_aspect) or Fraction(1)
        self._patches_aspect = self._aspect != 1 and muxer in ("matroska", "webm")
        if isinstance(target, Path):
            options = matroska.MUXER_OPTIONS if self._patches_aspect else _muxer_options(muxer, info)
            target = av.open(file_url(target), "w", format=muxer, container_options=options)
        self._output, self._side = target, SideTracks(target, info.zero, self._warn)
        with ExitStack() as on_failure:
            on_failure.callback(target.close)
            self._stream = self._add_video(format)
            lost = self._losses(format)
            if self._live:
                self._side.tracks = live_sound(info.tracks, target)
            else:
                self._side.tracks, left = carry_over(info.tracks, target, self._stream, info.zero, self._warn)
                lost += left
            if self._patches_aspect:
                tags = self._stream.metadata
                tags["title"] = tags.get("title", "") + matroska.TITLE_PADDING
            self._write_header()
            for index, cover in info.tracks.covers.items():
                if track := self._side.tracks.get(index):
                    self._side.mux(track.packets(cover, 0, 0))
            on_failure.pop_all()
        self._is_open = True
        if lost:
            self._warn(f"not kept in the output: {', '.join(lost)}")

    def _add_video(self, format: Format) -> VideoStream:
        encoder, info, settings, threads = self._encoder, self._info, self._settings, self._threads
        if self._live:
            pixels_a_second = format.width * format.height * float(info.rate)
            settings = in_real_time(settings, pixels_a_second, available_cores())
        source = PixelFormat.of(format)
        if self._muxer not in encoder.alpha_in:
            source = source._replace(alpha=False)
        pixel_format, layout = choose_format(encoder, source, settings)
        self._canvas = Canvas(format, layout, usual_matrix(format.width, format.height), self._warn)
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
        self._color = _color_tags(self._canvas, format, info.color)
        context.color_range, context.colorspace, context.color_primaries, context.color_trc = self._color
        context.thread_type = ThreadType.FRAME if encoder.name == "libx264" else ThreadType.AUTO
        context.thread_count = threads
        context.options = {**encoder_options(encoder, settings, info, threads)}
        if info.chroma_location and layout.chroma != "444":
            context.options["chroma_sample_location"] = str(info.chroma_location)
        if context.codec.canonical_name == "hevc" and self._muxer in ("mp4", "mov"):
            context.codec_tag = "hvc1"  # Apple's players take no other
        stream.set_display_matrix(info.display_matrix or display_matrix_of(format.orientation))
        if self._live:
            tune_for_live(context, float(info.rate))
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

    def _misfit(self) -> ConfigError:
        name = self._muxer.upper()
        return ConfigError(f"{name} cannot hold {self._encoder.name} video; write a .mkv or change --codec")

    def _write_header(self) -> None:
        try:
            self._output.start_encoding()
        except ValueError:
            raise self._misfit() from None

    def _losses(self, format: Format) -> list[str]:
        info, source, layout = self._info, PixelFormat.of(format), self._canvas.layout
        if self._size != (format.width, format.height):
            self._warn(
                f"the encoder does not take {format.width}x{format.height}, "
                f"so the edge is repeated up to {self._size[0]}x{self._size[1]}"
            )
        lost = list(info.not_carried)
        lost += [f"{source.depth}-bit depth (now {layout.depth})"] if layout.depth < source.depth else []
        # Nearly every webcam sends 4:2:2, and nobody needs telling that it is recorded as 4:2:0.
        if source.model == "yuv" and source.chroma != "420" and layout.chroma == "420" and not self._live:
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

    def write(self, frame: Frame) -> None:
        pts = self.ticks(frame.time)
        self._last_pts = pts = pts if self._last_pts is None else max(pts, self._last_pts + 1)
        picture = to_av(self._canvas.extended(self._canvas.fit(frame), *self._size), self._canvas.layout)
        picture.pts, picture.time_base = pts, self._tick
        picture.color_range, picture.colorspace, picture.color_primaries, picture.color_trc = self._color
        self._durations[pts] = round((frame.duration or float(1 / self._info.rate)) / self._tick)
        for packet in self._stream.codec_context.encode(picture):
            self._mux_video(packet)

    def _mux_video(self, packet: "av.Packet[Any]") -> None:
        packet.stream = self._stream
        packet.duration = self._durations.pop(packet.pts, 0)
        self._output.mux_one(packet)
        self.frames += 1

    def carry(self, packet: Packet) -> None:
        self._side.carry(packet)

    def close(self) -> None:
        self._finish(math.inf)

    def abort(self, *, interrupted: bool) -> None:
        """Make the output playable, but give up frames that are still in the encoder."""
        with suppress(OSError, av.FFmpegError):
            self._finish(time.monotonic() + _ABORT_SECONDS)

    def _finish(self, deadline: float) -> None:
        if not self._is_open:  # if Ctrl-C came during the first attempt, that still wrote the index
            return
        self._is_open = False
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


def _muxer_options(muxer: str, info: VideoInfo) -> dict[str, str]:
    if muxer not in ("mp4", "mov"):
        return {}
    flags = "+faststart" if (info.duration or 0) <= _LONGEST_FAST_START else ""
    if unusual_tags(info.tracks, muxer) and not keeps_cover(info.tracks, muxer):
        flags += "+use_metadata_tags"
    return {"movflags": flags} if flags else {}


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
