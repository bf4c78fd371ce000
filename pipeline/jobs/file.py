"""Enhance one file: decoding, each half of the stages and encoding all run at once."""

import os
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from lumalift.pipeline.config.model import Config
from lumalift.pipeline.api.enhancer import Enhancer
from lumalift.pipeline.jobs.inputs import pictures_in
from lumalift.pipeline.jobs.overlap import Ahead, Behind, interruptible
from lumalift.pipeline.jobs.result import FileResult
from lumalift.pipeline.media.read.decoder import available_cores
from lumalift.pipeline.messages import log_warning
from lumalift.pipeline.media.read.opening import STANDARD_STREAM, input_name
from lumalift.pipeline.media.read.files import open_source
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.media.source import Shot, SidePacket
from lumalift.pipeline.media.write.files import is_single_picture, open_sink, output_suffix
from lumalift.stages.chain import HalfDone
from lumalift.stages.frame import Frame

Progress = Callable[[int, int | None], None]
"""Hears the frames done and, if the input tells, the number expected."""
Observer = Callable[[Frame, Frame, bool], None]
"""Sees each frame before and after the stages, and whether it began a new scene."""


def enhance_file(
    source: str | os.PathLike[str],
    target: str | os.PathLike[str],
    config: Config,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
    observer: Observer | None = None,
    threads: int | None = None,
    decoder_threads: int | None = None,
) -> FileResult:
    """The callbacks run in the calling thread. `threads` is for each of the two codecs."""
    began = time.perf_counter()
    source, target = os.fspath(source), os.fspath(target)
    output_suffix(target)
    warnings: list[str] = []
    done = 0

    def warn(message: str) -> None:
        warnings.append(message)
        log_warning(f"{input_name(source)}: {message}")

    def enhanced(shot: Shot, begun: HalfDone) -> Shot:
        nonlocal done
        frame = begun.finish()
        done += 1
        if observer:
            observer(shot.frame, frame, begun.cut)
        if progress:
            progress(done, opened.info.expected_frames)
        return Shot(frame, shot.duration)

    enhancer = Enhancer.from_config(config, warn)
    if len(config.stages) > 2 and available_cores() <= 2:
        decoder_threads = 1  # the two halves of the chain keep both cores busy; more would only cost time
    opened = interruptible(
        lambda: open_source(
            source, config.input, side_tracks=True, threads=decoder_threads or threads, warn=warn
        )
    )
    items: Iterable[Shot | list[SidePacket]] = opened.read()
    if is_single_picture(target, opened.info) and not opened.info.still:
        items = [Shot(opened.first)]
        warn("a picture holds one frame, so only the first is written; a name like f%04d.png takes them all")
    reader = Ahead(items)
    first_half = Ahead(
        (item, enhancer.chain.begin(item.frame)) if isinstance(item, Shot) else item for item in reader
    )
    try:
        with (
            open_sink(
                target,
                opened.first,
                opened.info,
                config.output,
                extras=opened.extras,
                inputs=[*opened.files, *pictures_in([config])],
                overwrite=overwrite,
                threads=threads,
                warn=warn,
            ) as sink,
            first_half,
            reader,
            _writer(sink, target) as writer,
        ):
            for item in first_half:
                writer.put(item if isinstance(item, list) else enhanced(*item))
    finally:
        if not reader.running:  # closing a file under a thread that still waits on it would crash
            opened.close()
    return FileResult(
        source=source,
        target=target,
        frames_read=done,
        frames_written=sink.frames,
        frames_repaired=opened.repaired,
        frames_lost=opened.damage.lost,
        gaps=tuple(opened.damage.gaps),
        warnings=tuple(warnings),
        seconds=time.perf_counter() - began,
    )


def _writer(sink: Sink, target: str) -> Behind[Shot | list[SidePacket]]:
    def write(item: Shot | list[SidePacket]) -> None:
        if isinstance(item, Shot):
            sink.write(item.frame, item.duration)
        else:
            sink.carry(item)

    return Behind(write, may_block=target == STANDARD_STREAM or Path(target).is_fifo())
