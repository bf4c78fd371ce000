"""The making of one output. Workers write in a hidden folder; only this process gives the output its name."""

import os
from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from lumalift.errors import LumaliftError
from lumalift.pipeline.archive.executors.base import Executor
from lumalift.pipeline.archive.executors.memory import MIN_WORKER_MEMORY, worker_memory
from lumalift.pipeline.archive.executors.scheduler import TaskGroup
from lumalift.pipeline.archive.executors.worker import Task
from lumalift.pipeline.archive.folders.ledger import Ledger, RerunRecord, stamp_of
from lumalift.pipeline.archive.folders.plan import Action, Plan, PlannedFile
from lumalift.pipeline.archive.pieces.cutting import SplitPlan, plan_split
from lumalift.pipeline.archive.pieces.piece import enhance_piece, join, read_manifest
from lumalift.pipeline.archive.reports import facts
from lumalift.pipeline.archive.task import FileTask, TaskResult, enhance_whole
from lumalift.pipeline.media.write.errors import explaining_write_errors
from lumalift.pipeline.media.write.files import output_suffix
from lumalift.pipeline.media.write.video import MUXERS
from lumalift.pipeline.messages import clock_time, log_warning
from lumalift.pipeline.run.runner import Progress


class Finished(NamedTuple):
    item: PlannedFile
    result: TaskResult


class Failed(NamedTuple):
    item: PlannedFile
    error: str


class Resumed(NamedTuple):
    item: PlannedFile
    finished_pieces: int
    pieces: int


FileEvent = Finished | Failed | Resumed


class OutputJob:
    """One output on its way, as one of so many `files`. `run` is its workflow; see `schedule`."""

    def __init__(self, item: PlannedFile, plan: Plan, executor: Executor, files: int) -> None:
        self.item, self.ledger = item, Ledger(item.target)
        self._plan, self._executor, self._files = plan, executor, files
        self._source = str(item.source.absolute())
        # A name of its own, since a worker of an earlier run may still be writing.
        self._staged = self.ledger.work / f"{os.urandom(4).hex()}{item.target.suffix}"
        self._memory = MIN_WORKER_MEMORY
        self._groups: list[TaskGroup] = []
        self._warned: set[str] = set()
        self._enhancing: TaskGroup | None = None
        self._resumed = 0

    @property
    def frames(self) -> int:
        return sum(group.frames for group in self._groups)

    @property
    def share(self) -> float:
        """How much is done, from 0 to 1. Only the tasks that enhance count, as the others are brief."""
        if self._enhancing is None:
            return 0
        return (self._resumed + self._enhancing.tasks_done) / (self._resumed + len(self._enhancing.tasks))

    def run(self, split: float | None, samples: int) -> Iterator[TaskGroup | FileEvent]:
        task = FileTask(self._source, str(self._staged), self._plan.config, samples)
        try:
            with explaining_write_errors(self.item.target):
                self.ledger.work.mkdir(parents=True, exist_ok=True)
                result = yield from self._enhance(task, split)
                self._publish(result)
        except LumaliftError as error:
            self.ledger.tidy(keep_pieces=True)
            yield Failed(self.item, self._reworded(str(error)))
        else:
            self.ledger.tidy()
            yield Finished(self.item, result)

    def _enhance(
        self, task: FileTask, split: float | None
    ) -> Generator[TaskGroup | Resumed, None, TaskResult]:
        if self._executor.memory is not None:
            self._memory = yield from self._on_workers([partial(worker_memory, task.source)])
        if split and output_suffix(task.target) in MUXERS:
            split_plan = yield from self._on_workers([partial(plan_split, task, split)])
            if split_plan and (joined := (yield from self._in_pieces(task, split_plan))):
                return joined
        whole = partial(enhance_whole, self._with_threads(task, self._files), overwrite=True)
        result: TaskResult = yield from self._on_workers([whole], resumed=0)
        return result

    def _in_pieces(
        self, task: FileTask, plan: SplitPlan
    ) -> Generator[TaskGroup | Resumed, None, TaskResult | None]:
        """None if the pieces cannot be joined."""
        names = plan.piece_names(self._plan.recipe.model_dump(), bool(task.samples))
        for stale in [path for path in self.ledger.work.iterdir() if path.stem not in names]:
            stale.unlink(missing_ok=True)
        paths = [self.ledger.work / f"{name}.piece" for name in names]
        left = {
            path: bounds for path, bounds in zip(paths, plan.pieces, strict=True) if not read_manifest(path)
        }
        if resumed := len(paths) - len(left):
            yield Resumed(self.item, resumed, len(paths))
        shared = self._with_threads(task, max(len(left), self._files))
        tasks: list[Task] = [
            partial(enhance_piece, shared, plan.pieces[0], bounds, plan.frames_per_piece, path)
            for path, bounds in left.items()
        ]
        yield from self._on_workers(tasks, resumed)
        joined = yield from self._on_workers([partial(join, task, plan, paths)])
        if isinstance(joined, TaskResult):
            return joined
        self._warn(
            f"the pieces do not meet exactly at {clock_time(joined.start or 0)}, as happens near damage, "
            "so it is done again in one pass"
        )
        return None

    def _on_workers(self, tasks: list[Task], resumed: int | None = None) -> Generator[TaskGroup, None, Any]:
        """Runs tasks, and returns the first one's value or raises the first error.

        Tasks that enhance come with `resumed`: how many more like them an earlier run did.
        """
        group = TaskGroup(
            [partial(_on_shared_storage, self.ledger.work, task) for task in tasks], self._memory
        )
        self._groups.append(group)
        if resumed is not None:
            self._enhancing, self._resumed = group, resumed
        yield group
        for outcome in group.outcomes.values():
            for message in outcome.warnings:
                self._warn(message)
        for outcome in group.outcomes.values():
            if outcome.error:
                raise LumaliftError(outcome.error)
        return group.outcomes[0].value if tasks else None

    def _with_threads(self, task: FileTask, tasks: int) -> FileTask:
        """With its share of the cores, as one of so many tasks, of which memory may let fewer run at once."""
        if self._executor.memory is not None:
            tasks = min(tasks, max(self._executor.memory // self._memory, 1))
        return replace(task, threads=self._executor.threads_for(tasks))

    def _publish(self, result: TaskResult) -> None:
        item, target = self.item, self.ledger.target
        if item.action is Action.WRITE and item.target.exists():
            raise LumaliftError(f"{item.target} appeared while the job ran; add --overwrite to replace it")
        if stamp_of(item.source) != item.stamp:
            self._warn("it changed while it was read; if it is still being recorded, run this again later")
        record = RerunRecord(
            recipe=self._plan.recipe,
            input_stamp=item.stamp,
            output_stamp=stamp_of(self._staged),
            file=result.file.renamed(facts.relative(item.source, target.parent), target.name),
            samples=result.samples,
        )
        self.ledger.publish(self._staged, record if self._plan.is_folder else None)

    def _reworded(self, message: str) -> str:
        """The message with the names that the user gave, and never without the input's."""
        source = str(self.item.source)
        message = message.replace(str(self._staged), str(self.item.target)).replace(self._source, source)
        return message if source in message else f"{source}: {message}"

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            log_warning(self._reworded(message))


def _on_shared_storage(work: Path, task: Task, progress: Progress) -> object:
    if not work.is_dir():
        raise LumaliftError(f"a worker cannot see {work.parents[1]}; mount it at that path on every machine")
    return task(progress)
