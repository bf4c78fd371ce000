"""A video output: a container with the encoded frames, and the input's other tracks beside them."""

import math
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import av
from av.codec.context import Flags
from av.container import OutputContainer
from av.video.stream import VideoStream

from lumalift.errors import ConfigError
from lumalift.pipeline.io_settings import OutputSettings
from lumalift.pipeline.media.info import VideoInfo, display_matrix_of
from lumalift.pipeline.media.names import file_url
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.media.source import Packet
from lumalift.pipeline.media.write.carrying import carry_over, live_sound
from lumalift.pipeline.media.write.encoding import Encoding
from lumalift.pipeline.media.write.header_edit import HeaderEdit, plan_edit
from lumalift.pipeline.media.write.side_tracks import SideTracks
from lumalift.pipeline.messages import Warn
from lumalift.pipeline.wording import setting
from lumalift.stages.frame import Format, Frame

MUXERS = {".mp4": "mp4", ".m4v": "mp4", ".mov": "mov", ".mkv": "matroska", ".webm": "webm"}
LIVE_MUXER_OPTIONS = {"flush_packets": "1", "max_interleave_delta": "250000"}
"""By default video would wait ten seconds for sound that has stopped."""

_LONGEST_FAST_START = 600
"""Seconds. Moving the index to the front rewrites the file, which must not hold up Ctrl-C."""
_ABORT_SECONDS = 0.3
"""For which an aborted output still takes frames from its encoder."""
_HEADERS_IN_BAND = ("mpegts", "rtp_mpegts")
"""Muxers with no place for a codec's header, which must then come with each keyframe."""


class VideoSink(Sink):
    """A muxer and its encoder. The target is a path, or an open container whose packets end up in `muxer`.

    A `live` one holds no frame back, and writes its header before it has seen any sound.
    """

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
        self._threads, self._live = threads, live
        self._is_open = False

    def open(self, format: Format, info: VideoInfo) -> None:
        target, muxer = self._target, self._muxer
        self._encoding = Encoding(format, info, muxer, self._settings, self._warn, live=self._live)
        self._edit: HeaderEdit | None = None
        if isinstance(target, Path):
            self._edit = plan_edit(muxer, info, self._encoding.size, self._encoding.pixel_aspect)
            options = _muxer_options(muxer, info) | self._edit.muxer_options
            target = av.open(file_url(target), "w", format=muxer, container_options=options)
        self._output, self._side = target, SideTracks(target, info.zero, self._warn)
        with ExitStack() as on_failure:
            on_failure.callback(target.close)
            self._stream = self._add_video(format, info)
            lost = self._encoding.losses()
            if self._live:
                self._side.tracks = live_sound(info.tracks, target)
            else:
                self._side.tracks, left = carry_over(info, target, self._stream, self._warn)
                lost += left
            if self._edit and self._edit.room:
                tags = self._stream.metadata
                tags["title"] = tags.get("title", "") + " " * self._edit.room
                lost = [words for words in lost if words not in self._edit.kept]
            self._write_header()
            for index, cover in info.tracks.covers.items():
                if track := self._side.tracks.get(index):
                    self._side.mux(track.packets(cover, 0, 0))
            on_failure.pop_all()
        self._is_open = True
        if lost:
            self._warn(f"not kept in the output: {', '.join(lost)}")

    def _add_video(self, format: Format, info: VideoInfo) -> VideoStream:
        encoding = self._encoding
        try:
            stream = self._output.add_stream(encoding.encoder.name, info.rate, time_base=encoding.time_base)
        except ValueError:
            raise self._misfit() from None
        assert isinstance(stream, VideoStream)
        context = stream.codec_context
        if context.codec.canonical_name == "hevc" and self._muxer in ("mp4", "mov"):
            context.codec_tag = "hvc1"  # Apple's players take no other
        if self._muxer in _HEADERS_IN_BAND:
            context.flags &= ~Flags.global_header
        stream.set_display_matrix(info.display_matrix or display_matrix_of(format.orientation))
        encoding.start(context, self._threads)
        return stream

    def _misfit(self) -> ConfigError:
        name, codec = self._muxer.upper(), self._encoding.encoder.name
        return ConfigError(
            f"{name} cannot hold {codec} video; write a .mkv or change {setting('output.codec')}"
        )

    def _write_header(self) -> None:
        try:
            self._output.start_encoding()
        except ValueError:
            raise self._misfit() from None

    @property
    def codec_header(self) -> bytes:
        """What a decoder needs before the first packet."""
        return self._stream.codec_context.extradata or b""

    def ticks(self, time: float) -> int:
        return self._encoding.ticks(time)

    def write_encoded(self, packet: "av.Packet[Any]") -> None:
        """Takes a packet from another sink with the same settings."""
        packet.time_base = self._encoding.time_base
        self._mux_video(packet)

    def write(self, frame: Frame, *, keyframe: bool = False) -> None:
        for packet in self._encoding.encode(frame, keyframe=keyframe):
            self._mux_video(packet)

    def _mux_video(self, packet: "av.Packet[Any]") -> None:
        packet.stream = self._stream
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
            for packet in self._encoding.drain():
                self._mux_video(packet)
                if time.monotonic() > deadline:
                    break
            self._side.finish()
        if self._edit and self._edit.room and self.frames and isinstance(self._target, Path):
            self._edit.apply(self._target)


def _muxer_options(muxer: str, info: VideoInfo) -> dict[str, str]:
    is_quick = muxer in ("mp4", "mov") and (info.duration or 0) <= _LONGEST_FAST_START
    return {"movflags": "+faststart"} if is_quick else {}
