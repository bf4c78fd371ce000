"""A file of any kind as a sink. The suffix picks the format."""

import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import chain, count
from pathlib import Path

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.io_settings import OutputSettings
from lumalift.pipeline.media.info import DEFAULT_RATE, VideoInfo, ratio
from lumalift.pipeline.media.names import STANDARD_STREAM, Pattern, output_name
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.media.source import Packet
from lumalift.pipeline.media.write.destination import (
    Destination,
    NumberedFiles,
    Pipe,
    SingleFile,
    keep_modified_time,
)
from lumalift.pipeline.media.write.errors import explaining_write_errors
from lumalift.pipeline.media.write.pictures import STILL_FORMATS, PictureSink
from lumalift.pipeline.media.write.sdr import as_sdr, is_tone_mapped, note_hdr_picture
from lumalift.pipeline.media.write.video import MUXERS, VideoSink
from lumalift.pipeline.media.write.y4m import Y4mSink
from lumalift.pipeline.messages import Warn, counted, log_warning
from lumalift.pipeline.wording import setting
from lumalift.stages.frame import Format, Frame
from lumalift.stages.image.hdr import to_sdr

WRITABLE_SUFFIXES = (*MUXERS, ".y4m", *STILL_FORMATS)


def output_suffix(target: str) -> str:
    suffix = ".y4m" if target == STANDARD_STREAM else Path(target).suffix.lower()
    if suffix not in WRITABLE_SUFFIXES:
        raise ConfigError(
            f"cannot tell which format to write from the name {target}; "
            f"end it in one of {' '.join(WRITABLE_SUFFIXES)}"
        )
    return suffix


def is_single_picture(target: str, format: Format) -> bool:
    """A photo's name is taken as it is, even with a %d in it."""
    return output_suffix(target) in STILL_FORMATS and (format.photo or Pattern.parse(target) is None)


class FileSink(Sink):
    """An output that gets its name once whole. Ctrl-C keeps it under a partial name; an error removes it."""

    writer: Sink
    """The sink for the format that the name asks for."""

    def __init__(
        self,
        target: str | os.PathLike[str],
        settings: OutputSettings | None = None,
        *,
        inputs: Iterable[Path] = (),
        originals: Iterable[Path] = (),
        overwrite: bool = False,
        threads: int | None = None,
        warn: Warn = log_warning,
    ) -> None:
        """`inputs` are never replaced. The output takes the modification time of its `originals`."""
        self._originals = originals
        self._target, self._settings = os.fspath(target), settings or OutputSettings()
        self._inputs, self._overwrite, self._threads, self._warn = inputs, overwrite, threads, warn
        self._suffix, self.name = output_suffix(self._target), output_name(self._target)
        self.may_hang = self._target == STANDARD_STREAM or Path(target).is_fifo()
        self._destination: Destination | None = None
        self._is_open = False

    def open(self, format: Format, info: VideoInfo) -> None:
        suffix, settings = self._suffix, self._settings
        pattern = Pattern.parse(self._target) if suffix in STILL_FORMATS and not format.photo else None
        self._maps_tones = is_tone_mapped(suffix, format, settings)
        with explaining_write_errors(self.name):
            self._destination = _claim(self._target, pattern, self._inputs, self._overwrite)
            note_hdr_picture(suffix, format, settings, self._warn)
            if self._maps_tones:
                format, info = as_sdr(format, info)
            path = self._destination.working
            if path is None or suffix == ".y4m":
                self.writer = Y4mSink(path, self._warn)
            elif suffix in MUXERS:
                self.writer = VideoSink(path, MUXERS[suffix], settings, self._warn, self._threads)
            else:
                paths = (path / pattern.name(n) for n in count(info.first_number)) if pattern else [path]
                self.writer = PictureSink(iter(paths), STILL_FORMATS[suffix], settings.quality, self._warn)
            self.writer.open(format, info)
        self._is_open = True

    def write(self, frame: Frame) -> None:
        with explaining_write_errors(self.name):
            self.writer.write(to_sdr(frame) if self._maps_tones else frame)

    def carry(self, packet: Packet) -> None:
        with explaining_write_errors(self.name):
            self.writer.carry(packet)

    def close(self) -> None:
        destination = self._destination
        assert destination is not None
        with explaining_write_errors(self.name):
            self.writer.close()
            keep_modified_time(destination, self._originals, self._warn)
            destination.commit()
        self.frames = self.writer.frames
        if isinstance(destination, NumberedFiles) and destination.stale:
            self._warn(
                f"{counted(destination.stale, 'older picture')} with other numbers still match {self.name}"
            )

    def abort(self, *, interrupted: bool) -> None:
        if self._destination is None:
            return
        try:
            if self._is_open:
                self.writer.abort(interrupted=interrupted)
                with suppress(FileNotFoundError):  # it got its final name just in time
                    if interrupted and self.writer.frames and (kept := self._destination.keep_partial()):
                        self._warn(f"interrupted; kept {counted(self.writer.frames, 'frame')} in {kept}")
        finally:
            self._destination.discard()


def _claim(target: str, pattern: Pattern | None, inputs: Iterable[Path], overwrite: bool) -> Destination:
    path = Path(target)
    if target == STANDARD_STREAM:
        return Pipe(None, inputs)
    if path.is_fifo() or path.is_char_device():
        if path.suffix.lower() != ".y4m":
            raise LumaliftError(
                f"{path} is a pipe or a device, which takes only Y4M; "
                f"use {setting('target', '-')} or a .y4m name"
            )
        return Pipe(path, inputs)
    if pattern:
        return NumberedFiles(pattern, inputs, overwrite=overwrite)
    return SingleFile(path, inputs, overwrite=overwrite)


def write_frames(
    target: str | os.PathLike[str],
    frames: Iterable[Frame],
    rate: float | Fraction = DEFAULT_RATE,
    settings: OutputSettings | None = None,
    *,
    inputs: Iterable[Path] = (),
    overwrite: bool = False,
) -> int:
    """Write frames at an even rate, or just one to a picture. Returns how many were written."""
    frames = iter(frames)
    first = next(frames, None)
    if first is None:
        raise LumaliftError(f"there are no frames to write to {target}")
    info = VideoInfo(rate=ratio(rate) or DEFAULT_RATE)
    wanted = [first] if is_single_picture(os.fspath(target), first.format) else chain([first], frames)
    with FileSink(target, settings, inputs=inputs, overwrite=overwrite) as sink:
        sink.open(first.format, info)
        for number, frame in enumerate(wanted):
            sink.write(replace(frame, time=float(number / info.rate)))
    return sink.frames
