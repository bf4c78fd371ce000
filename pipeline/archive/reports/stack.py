"""Stack a file, and keep what a report tells of it."""

import time
from functools import cache
from pathlib import Path

from lumalift.pipeline.archive.reports import facts
from lumalift.pipeline.archive.reports.audit import Audit
from lumalift.pipeline.archive.reports.model import Stack, StackFrames, StackOptions
from lumalift.pipeline.archive.task import TaskResult
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.jobs.result import FileResult
from lumalift.pipeline.jobs.stack import StackDetails, stack_file
from lumalift.pipeline.messages import Warn
from lumalift.pipeline.run.runner import Progress
from lumalift.stages.regions import Shape


def audited_stack(
    source: str,
    target: Path,
    config: Config,
    options: StackOptions,
    *,
    warn: Warn,
    progress: Progress | None,
    overwrite: bool = False,
) -> tuple[TaskResult, Stack]:
    digest, began = facts.digest(source), time.perf_counter()
    warnings, observed = list[str](), list[StackDetails]()

    @cache
    def note(message: str) -> None:
        warnings.append(message)
        warn(message)

    stacked = stack_file(
        source,
        target,
        config,
        region=Shape(rect=options.region) if options.region else None,
        units=options.units,
        align=options.align,
        deep=options.deep,
        overwrite=overwrite,
        progress=progress,
        warn=note,
        observer=observed.append,
    )
    (details,) = observed
    opened, times = details.source, [round(seconds, 3) for seconds in details.times]
    audit = Audit(samples=1)
    audit.add(opened.first, details.picture)
    job = FileResult(
        source=source,
        target=str(target),
        frames_read=len(times),
        frames_written=1,
        frames_repaired=opened.repaired,
        frames_lost=opened.damage.lost,
        gaps=tuple(opened.damage.gaps),
        warnings=tuple(warnings),
        seconds=time.perf_counter() - began,
    )
    left_out = [times[index] for index in stacked.left_out]
    frames = StackFrames(first=times[0], last=times[-1], used=stacked.used, left_out=left_out)
    stack = Stack(options=options, frames=frames, largest_shift=round(stacked.largest_shift, 2))
    return TaskResult.of(job, digest, audit.findings(), audit.samples()), stack
