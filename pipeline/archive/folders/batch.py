"""Carry out a plan: a job for each file, and the progress of them all."""

from collections.abc import Iterator
from typing import NamedTuple

from lumalift.pipeline.archive.executors.base import Executor
from lumalift.pipeline.archive.executors.scheduler import TaskGroup, schedule
from lumalift.pipeline.archive.folders.job import FileEvent, OutputJob
from lumalift.pipeline.archive.folders.plan import Action, Plan, PlannedFile


class BatchProgress(NamedTuple):
    """How far the whole batch has come."""

    share: float
    """Of the bytes to be read, from 0 to 1."""
    frames: int


class Batch:
    """The files of a plan that are to be written. `split` is a piece's length in seconds."""

    def __init__(self, plan: Plan, executor: Executor, *, split: float | None, samples: int) -> None:
        self._plan, self._executor, self._split, self._samples = plan, executor, split, samples
        self._items = [item for item in plan.items if item.action in (Action.WRITE, Action.REPLACE)]
        self._unfinished: list[OutputJob] = []
        self._bytes_done = self._frames_done = 0

    def run(self) -> Iterator[FileEvent | BatchProgress]:
        total_bytes = max(sum(item.stamp[0] for item in self._items), 1)
        for event in schedule(self._executor, map(self._workflow, self._items)):
            if event is not None:
                yield event
                continue
            read = self._bytes_done + sum(job.share * job.item.stamp[0] for job in self._unfinished)
            frames = self._frames_done + sum(job.frames for job in self._unfinished)
            yield BatchProgress(read / total_bytes, frames)

    def tidy(self) -> None:
        """Remove what unfinished jobs left, once the workers have stopped. Finished pieces stay."""
        for job in self._unfinished:
            job.ledger.tidy(keep_pieces=True)

    def _workflow(self, item: PlannedFile) -> Iterator[TaskGroup | FileEvent]:
        job = OutputJob(item, self._plan, self._executor, len(self._items))
        self._unfinished.append(job)
        yield from job.run(self._split, self._samples)
        self._unfinished.remove(job)
        self._bytes_done += item.stamp[0]
        self._frames_done += job.frames
