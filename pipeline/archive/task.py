"""One file's job in a form that can be sent to a worker, and what comes back."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Self

from lumalift.pipeline.archive.reports import facts
from lumalift.pipeline.archive.reports.model import Bounds, Digest, FileReport, Findings, FrameCounts, Sample
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.jobs.file import enhance_file
from lumalift.pipeline.jobs.result import FileResult
from lumalift.pipeline.run.runner import Progress

if TYPE_CHECKING:
    from lumalift.pipeline.archive.reports.audit import Audit


@dataclass(frozen=True)
class FileTask:
    """What a worker needs to know to enhance a file."""

    source: str
    target: str
    config: Config
    samples: int = 0
    """Pairs of frames to keep for a report; 0 if there is no report."""
    threads: int | None = None

    def audit(self, bounds: Bounds | None = None) -> "Audit | None":
        """The observer that a report needs, if there is one."""
        if not self.samples:
            return None
        from lumalift.pipeline.archive.reports.audit import Audit  # it needs OpenCV

        return Audit(self.samples, bounds)


class TaskResult(NamedTuple):
    """What a report and a rerun record tell of one finished file."""

    file: FileReport
    samples: list[Sample]

    @classmethod
    def of(cls, job: FileResult, source: Digest, findings: Findings | None, samples: list[Sample]) -> Self:
        """`source` is the input as it was before the job read it."""
        frames = FrameCounts(
            read=job.frames_read,
            written=job.frames_written,
            repaired=job.frames_repaired,
            lost=job.frames_lost,
        )
        file = FileReport(
            input=source,
            output=facts.digest(job.target),
            versions=facts.versions(),
            processor=facts.processor(),
            frames=frames,
            gaps=list(job.gaps),
            warnings=list(job.warnings),
            findings=findings,
        )
        return cls(file, samples)


def enhance_whole(task: FileTask, progress: Progress | None = None, *, overwrite: bool = False) -> TaskResult:
    """Enhance a file in one pass."""
    audit, source = task.audit(), facts.digest(task.source)
    job = enhance_file(
        task.source,
        task.target,
        task.config,
        overwrite=overwrite,
        progress=progress,
        observer=audit,
        threads=task.threads,
    )
    return TaskResult.of(job, source, audit.findings() if audit else None, audit.samples() if audit else [])
