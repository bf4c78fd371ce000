"""A recording: a folder of files named by their time. Each plays at every moment, even after a crash."""

import tempfile
from collections.abc import Callable
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from functools import cache, partial
from pathlib import Path
from typing import Any, cast

import av
from av.container import OutputContainer

from lumalift.errors import ConfigError
from lumalift.pipeline.io_settings import OutputSettings
from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.media.source import Packet
from lumalift.pipeline.media.write.encoders import choose_encoder
from lumalift.pipeline.media.write.errors import explaining_write_errors
from lumalift.pipeline.media.write.files import WRITABLE_SUFFIXES
from lumalift.pipeline.media.write.original import OriginalSink
from lumalift.pipeline.media.write.segment_file import SegmentFile
from lumalift.pipeline.media.write.series import PacketSeries, Series
from lumalift.pipeline.media.write.video import LIVE_MUXER_OPTIONS, VideoSink
from lumalift.pipeline.messages import Warn
from lumalift.stages.frame import Format, Frame

OnFile = Callable[[Path], None]
"""Hears of each finished file."""

_ENHANCED, _ORIGINAL = ".mp4", ".original.mkv"
_FRAGMENT_MS = 400
_MP4_OPTIONS = {
    "movflags": "+empty_moov+hybrid_fragmented",  # fragments while it grows, an ordinary MP4 once closed
    "frag_duration": str(_FRAGMENT_MS * 1000),
    "use_editlist": "1",  # or the first frame would be held for as long as the sound encoder's lead-in
}
_MUXERS = {
    _ENHANCED: ("mp4", _MP4_OPTIONS),
    _ORIGINAL: ("matroska", {"cluster_time_limit": str(_FRAGMENT_MS)}),
}


class Recording(Series):
    """The enhanced video, with sound, in files of `length` seconds."""

    def __init__(
        self, folder: Path, settings: OutputSettings, length: float | None, on_file: OnFile, warn: Warn
    ) -> None:
        choose_encoder(settings, "mp4", 8)  # fails now, not when the camera first answers
        _prepare(folder)
        video = partial(VideoSink, muxer="mp4", settings=settings, warn=cache(warn), live=True)
        super().__init__(partial(Segment, folder, _ENHANCED, video, on_file), length)
        self.name = str(folder)


class OriginalRecording(PacketSeries):
    """The source's own packets, in files of about `length` seconds."""

    def __init__(self, folder: Path, length: float | None, on_file: OnFile, warn: Warn) -> None:
        self._warn = cache(warn)
        original = partial(OriginalSink, warn=self._warn)
        super().__init__(partial(Segment, folder, _ORIGINAL, original, on_file), length)

    def open(self, format: Format, info: VideoInfo) -> None:
        super().open(format, info)
        if info.tracks.video is None:
            self._warn("no original is kept: that takes a stream, or a webcam set to mjpeg or h264")


class Segment(Sink):
    """One file of a recording. `make_sink` says what goes into it."""

    def __init__(
        self, folder: Path, suffix: str, make_sink: Callable[[OutputContainer], Sink], on_file: OnFile
    ) -> None:
        self._folder, self._suffix, self._make_sink, self._on_file = folder, suffix, make_sink, on_file

    def open(self, format: Format, info: VideoInfo) -> None:
        began = datetime.now().astimezone()
        with explaining_write_errors(f"in {self._folder}"):
            self._file = SegmentFile(self._folder, f"{began:%Y-%m-%d_%H-%M-%S}", self._suffix)
        muxer, options = _MUXERS[self._suffix]
        with explaining_write_errors(self._file.path), ExitStack() as on_failure:
            on_failure.callback(self._file.close)
            options = LIVE_MUXER_OPTIONS | options
            output = av.open(cast(Any, self._file), "w", format=muxer, container_options=options)
            on_failure.callback(output.close)
            output.metadata["creation_time"] = began.astimezone(UTC).isoformat()
            self._sink = self._make_sink(output)
            with self._file.step():
                self._sink.open(format, info)
            on_failure.pop_all()

    def write(self, frame: Frame) -> None:
        with explaining_write_errors(self._file.path), self._file.step():
            self._sink.write(frame)

    def carry(self, packet: Packet) -> None:
        with explaining_write_errors(self._file.path), self._file.step():
            self._sink.carry(packet)

    def close(self) -> None:
        with explaining_write_errors(self._file.path), closing(self._file), self._file.step():
            self._sink.close()
        if self._file.path.exists():
            self._on_file(self._file.path)


def _prepare(folder: Path) -> None:
    if not folder.is_dir() and (folder.exists() or folder.suffix.lower() in WRITABLE_SUFFIXES):
        raise ConfigError(f"{folder} is a file's name; recordings go in a folder, each named by its time")
    with explaining_write_errors(f"in {folder}"):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
