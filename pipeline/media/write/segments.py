"""A recording: a folder of files named by their time. Each plays at every moment, even after a crash."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache, partial
from pathlib import Path
from typing import Any, cast

import av
from av.container import OutputContainer

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.io_settings import OutputSettings
from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.media.source import Packet
from lumalift.pipeline.media.write.encoders import choose_encoder
from lumalift.pipeline.media.write.errors import explaining_write_errors
from lumalift.pipeline.media.write.files import WRITABLE_SUFFIXES
from lumalift.pipeline.media.write.original import OriginalSink
from lumalift.pipeline.media.write.retention import Retention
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


@dataclass(frozen=True)
class Folder:
    """Where a recording's files go."""

    path: Path
    on_file: OnFile
    retention: Retention | None = None


class _Files(Series):
    """A series of segments. Where retention can free space, a full disk costs only the last fragment."""

    def __init__(
        self, folder: Folder, suffix: str, make_sink: Callable[[OutputContainer], Sink], length: float | None
    ) -> None:
        super().__init__(partial(Segment, folder, suffix, make_sink), length)
        self.name, self._retention = str(folder.path), folder.retention

    @contextmanager
    def _surviving_a_full_disk(self) -> Iterator[None]:
        try:
            yield
        except LumaliftError as error:
            with suppress(LumaliftError):
                self.close_parts()
            if not (self._retention and self._retention.makes_room_after(error)):
                raise

    def write(self, frame: Frame) -> None:
        with self._surviving_a_full_disk():
            super().write(frame)

    def carry(self, packet: Packet) -> None:
        with self._surviving_a_full_disk():
            super().carry(packet)

    def close(self) -> None:
        with self._surviving_a_full_disk():
            super().close()


class Recording(_Files):
    """The enhanced video, with sound, in files of `length` seconds."""

    def __init__(self, folder: Folder, settings: OutputSettings, length: float | None, warn: Warn) -> None:
        choose_encoder(settings, "mp4", 8)  # fails now, not when the camera first answers
        _prepare(folder.path)
        video = partial(VideoSink, muxer="mp4", settings=settings, warn=cache(warn), live=True)
        super().__init__(folder, _ENHANCED, video, length)


class OriginalRecording(_Files, PacketSeries):
    """The source's own packets, in files of about `length` seconds."""

    def __init__(self, folder: Folder, length: float | None, warn: Warn) -> None:
        self._warn = cache(warn)
        super().__init__(folder, _ORIGINAL, partial(OriginalSink, warn=self._warn), length)

    def open(self, format: Format, info: VideoInfo) -> None:
        super().open(format, info)
        if info.tracks.video is None:
            self._warn("no original is kept: that takes a stream, or a webcam set to mjpeg or h264")


class Segment(Sink):
    """One file of a recording. `make_sink` says what goes into it."""

    def __init__(self, folder: Folder, suffix: str, make_sink: Callable[[OutputContainer], Sink]) -> None:
        self._folder, self._suffix, self._make_sink = folder, suffix, make_sink

    def open(self, format: Format, info: VideoInfo) -> None:
        began = datetime.now().astimezone()
        with explaining_write_errors(f"in {self._folder.path}"):
            self._file = SegmentFile(self._folder.path, f"{began:%Y-%m-%d_%H-%M-%S}", self._suffix)
        muxer, options = _MUXERS[self._suffix]
        with explaining_write_errors(self._file.path), ExitStack() as on_failure:
            on_failure.callback(self._file.close)
            options = LIVE_MUXER_OPTIONS | options
            output = av.open(cast(Any, self._file), "w", format=muxer, container_options=options)
            on_failure.callback(output.close)
            output.metadata["creation_time"] = began.astimezone(UTC).isoformat()
            if retention := self._folder.retention:
                output.metadata["comment"] = retention.signature(self._file.path.name)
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
            self._folder.on_file(self._file.path)
        if self._folder.retention:
            self._folder.retention.sweep()


def _prepare(folder: Path) -> None:
    if not folder.is_dir() and (folder.exists() or folder.suffix.lower() in WRITABLE_SUFFIXES):
        raise ConfigError(f"{folder} is a file's name; recordings go in a folder, each named by its time")
    with explaining_write_errors(f"in {folder}"):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
