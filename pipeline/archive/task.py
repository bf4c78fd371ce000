"""One file's job in a form that can be sent to a worker, and what comes back."""

from dataclasses import dataclass
from typing import NamedTuple

from lumalift.pipeline.archive.reports import facts
from lumalift.pipeline.archive.reports.model import FileReport, FrameCounts, Sample
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.jobs.file import enhance_file
from lumalift.pipeline.run.runner import Progress


@dataclass(frozen=True)
class Order:
    source: str
    target: str
    config: Config
    samples: int = 0
    """Pairs of frames to keep for a report; 0 if there is no report."""
    threads: int | None = None


class Done(NamedTuple):
    file: FileReport
    samples: list[Sample]


def enhance_whole(order: Order, progress: Progress | None = None, *, overwrite: bool = False) -> Done:
    audit = None
    if order.samples:
        from lumalift.pipeline.archive.reports.audit import Audit  # it needs OpenCV

        audit = Audit(order.samples)
    source = facts.digest(order.source)
    result = enhance_file(
        order.source,
        order.target,
        order.config,
        overwrite=overwrite,
        progress=progress,
        observer=audit,
        threads=order.threads,
    )
    file = FileReport(
        input=source,
        output=facts.digest(order.target),
        versions=facts.versions(),
        processor=facts.processor(),
        frames=FrameCounts(
            read=result.frames_read,
            written=result.frames_written,
            repaired=result.frames_repaired,
            lost=result.frames_lost,
        ),
        gaps=list(result.gaps),
        warnings=list(result.warnings),
        findings=audit.findings() if audit else None,
    )
    return Done(file, audit.samples() if audit else [])
