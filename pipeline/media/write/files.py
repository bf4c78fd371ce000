"""Open any output as a Sink. The suffix picks the format."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from itertools import chain, count
from pathlib import Path

import av

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.io_settings import OutputSettings
from lumalift.pipeline.media.write.destination import Destination, NumberedFiles, Pipe, SingleFile
from lumalift.pipeline.media.info import DEFAULT_RATE, VideoInfo, ratio
from lumalift.pipeline.messages import Warn, counted, explaining_write_errors, log_warning
from lumalift.pipeline.media.read.opening import STANDARD_STREAM
from lumalift.pipeline.media.write.pictures import PictureSink
from lumalift.pipeline.media.read.sequences import Pattern
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.media.source import Extras
from lumalift.pipeline.media.read.pictures import STILL_FORMATS
from lumalift.pipeline.media.write.video import MUXERS, VideoSink
from lumalift.pipeline.media.write.y4m import Y4mSink
from lumalift.stages.frame import Frame

WRITABLE_SUFFIXES = (*MUXERS, ".y4m", *STILL_FORMATS)


def output_suffix(target: str) -> str:
    suffix = ".y4m" if target == STANDARD_STREAM else Path(target).suffix.lower()
    if suffix not in WRITABLE_SUFFIXES:
        raise ConfigError(
            f"cannot tell which format to write from the name {target}; "
            f"end it in one of {' '.join(WRITABLE_SUFFIXES)}"
        )
    return suffix


def output_name(target: str) -> str:
    return "standard output" if target == STANDARD_STREAM else target


def is_single_picture(target: str, info: VideoInfo) -> bool:
    """A photo's name is taken as it is, even with a %d in it."""
    return output_suffix(target) in STILL_FORMATS and (info.still or Pattern.parse(target) is None)


@contextmanager
def open_sink(
    target: str | os.PathLike[str],
    first: Frame,
    info: VideoInfo | None = None,
    settings: OutputSettings | None = None,
    *,
    extras: Extras | None = None,
    inputs: Iterable[Path] = (),
    overwrite: bool = False,
    threads: int | None = None,
    warn: Warn = log_warning,
) -> Iterator[Sink]:
    """A sink for frames like `first`, which is not written yet.

    The output gets its name when the block ends. Ctrl-C keeps it under a partial name; an error removes it.
    """
    target, info, settings = os.fspath(target), info or VideoInfo(), settings or OutputSettings()
    suffix = output_suffix(target)
    pattern = Pattern.parse(target) if suffix in STILL_FORMATS and not info.still else None
    with explaining_write_errors(output_name(target)):
        destination = _claim(target, pattern, inputs, overwrite)
        path = destination.working
        sink: Sink | None = None
        try:
            if path is None or suffix == ".y4m":
                sink = Y4mSink(path, first, info, extras, warn)
            elif suffix in MUXERS:
                sink = VideoSink(path, MUXERS[suffix], first, info, settings, extras, warn, threads)
            else:
                paths = (
                    (path / pattern.name(n) for n in count(info.first_number)) if pattern else iter([path])
                )
                sink = PictureSink(paths, STILL_FORMATS[suffix], settings.quality, info, extras, warn)
            yield sink
            sink.close()
            destination.commit()
        except KeyboardInterrupt:
            if sink is not None:
                _keep_partial(sink, destination, warn)
            raise
        except BaseException:
            if sink is not None:
                _close_anyhow(sink)
            raise
        finally:
            destination.discard()
    if isinstance(destination, NumberedFiles) and destination.stale:
        warn(f"{counted(destination.stale, 'older picture')} with other numbers still match {target}")


def _claim(target: str, pattern: Pattern | None, inputs: Iterable[Path], overwrite: bool) -> Destination:
    path = Path(target)
    if target == STANDARD_STREAM:
        return Pipe(None, inputs)
    if path.is_fifo() or path.is_char_device():
        if path.suffix.lower() != ".y4m":
            raise LumaliftError(
                f"{path} is a pipe or a device, which takes only Y4M; use -o - or a .y4m name"
            )
        return Pipe(path, inputs)
    if pattern:
        return NumberedFiles(pattern, inputs, overwrite=overwrite)
    return SingleFile(path, inputs, overwrite=overwrite)


def _close_anyhow(sink: Sink) -> None:
    with suppress(OSError, av.FFmpegError):
        sink.close(hurry=True)


def _keep_partial(sink: Sink, destination: Destination, warn: Warn) -> None:
    _close_anyhow(sink)
    with suppress(FileNotFoundError):  # it got its final name just in time
        if sink.frames and (kept := destination.keep_partial()):
            warn(f"interrupted; kept {counted(sink.frames, 'frame')} in {kept}")


def write_frames(
    target: str | os.PathLike[str],
    frames: Iterable[Frame],
    rate: float | Fraction = DEFAULT_RATE,
    settings: OutputSettings | None = None,
    *,
    inputs: Iterable[Path] = (),
    overwrite: bool = False,
) -> int:
    """Write frames that come from no file, or just one to a picture. Returns how many were written."""
    frames = iter(frames)
    first = next(frames, None)
    if first is None:
        raise LumaliftError(f"there are no frames to write to {target}")
    info = VideoInfo(rate=ratio(rate) or DEFAULT_RATE, zero=first.time or 0.0)
    with open_sink(target, first, info, settings, inputs=inputs, overwrite=overwrite) as sink:
        for frame in [first] if is_single_picture(os.fspath(target), info) else chain([first], frames):
            sink.write(frame)
    return sink.frames
