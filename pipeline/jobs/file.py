"""Enhance one file."""

import os
import time
from collections.abc import Callable

from lumalift.pipeline.config.model import Config
from lumalift.pipeline.cores import available_cores
from lumalift.pipeline.jobs.inputs import pictures_in
from lumalift.pipeline.jobs.result import FileResult
from lumalift.pipeline.media.names import input_name
from lumalift.pipeline.media.read.files import open_source
from lumalift.pipeline.media.write.files import FileSink, is_single_picture, output_suffix
from lumalift.pipeline.messages import log_warning
from lumalift.pipeline.run.chains import build_chain
from lumalift.pipeline.run.runner import Progress, run
from lumalift.pipeline.run.span import Span
from lumalift.pipeline.run.threads import interruptible
from lumalift.stages.chain import Enhanced


def enhance_file(
    source: str | os.PathLike[str],
    target: str | os.PathLike[str],
    config: Config,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
    observer: Callable[[Enhanced], None] | None = None,
    threads: int | None = None,
) -> FileResult:
    """The callbacks run in the calling thread. `threads` is for the chain, and for each of the two codecs."""
    began = time.perf_counter()
    source, target = os.fspath(source), os.fspath(target)
    output_suffix(target)
    warnings: list[str] = []
    done = 0

    def warn(message: str) -> None:
        warnings.append(message)
        log_warning(f"{input_name(source)}: {message}")

    def on_frame(result: Enhanced) -> None:
        nonlocal done
        done += 1
        if observer:
            observer(result)
        if progress:
            progress(done, 1 if result.before.photo else opened.info.expected_frames)

    chain = build_chain(config, warn)
    # Only where the decoder sets the pace, and never for a report, which must repeat.
    at_once = observer is None and threads is None and chain.useful_threads < available_cores()
    with interruptible(
        lambda: open_source(
            source, config.input, side_tracks=True, threads=threads, frames_at_once=at_once, warn=warn
        )
    ) as opened:
        span = Span()
        if is_single_picture(target, opened.first.format) and not opened.first.photo:
            span = Span.through(opened.first.time)
            warn(
                "a picture holds one frame, so only the first is written; "
                "a name like f%04d.png takes them all"
            )
        inputs = [*opened.files, *pictures_in([config])]
        sink = FileSink(
            target,
            config.output,
            inputs=inputs,
            originals=opened.files,
            overwrite=overwrite,
            threads=threads,
            warn=warn,
        )
        run(opened, chain, [sink], span=span, cores=threads, on_frame=on_frame)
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
