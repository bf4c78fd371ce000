"""Carry out a plan. Workers write in hidden folders; only this process gives outputs their names."""

import os
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from lumalift.errors import LumaliftError
from lumalift.pipeline.archive.executors.base import Executor
from lumalift.pipeline.archive.executors.worker import Advanced, Outcome, Task
from lumalift.pipeline.archive.folders.ledger import Ledger, Record, stamp_of
from lumalift.pipeline.archive.folders.plan import Action, Item, Plan
from lumalift.pipeline.archive.folders.steps import Step, Steps, steps
from lumalift.pipeline.archive.reports import facts
from lumalift.pipeline.archive.task import Done, Order
from lumalift.pipeline.media.write.errors import explaining_write_errors
from lumalift.pipeline.messages import log_warning


class Finished(NamedTuple):
    item: Item
    done: Done


class Failed(NamedTuple):
    item: Item
    error: str


class Resumed(NamedTuple):
    item: Item
    finished_pieces: int
    pieces: int


class Headway(NamedTuple):
    share: float
    """Of the bytes to be read, from 0 to 1."""
    frames: int


News = Finished | Failed | Resumed | Headway


class _Job:
    """One output on its way."""

    steps: Steps

    def __init__(self, item: Item) -> None:
        self.item, self.ledger = item, Ledger(item.target)
        self.source = str(item.source.absolute())
        # A name of its own, since a worker of an earlier run may still be writing.
        self.staged = self.ledger.work / f"{os.urandom(4).hex()}{item.target.suffix}"
        self.step = Step([])
        self.unfinished = 0
        self.partly: dict[int, Advanced] = {}
        self.share = 0.0
        self.error: str | None = None
        self._warned: set[str] = set()

    def update_share(self) -> None:
        if self.step.enhances:
            partly = sum(min(done / expected, 1) for done, expected in self.partly.values() if expected)
            self.share = 1 - (self.unfinished - partly) / (len(self.step.tasks) + self.step.resumed)

    def reworded(self, message: str) -> str:
        """With the names that the user gave, and never without the input's."""
        source = str(self.item.source)
        message = message.replace(str(self.staged), str(self.item.target)).replace(self.source, source)
        return message if source in message else f"{source}: {message}"

    def warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            log_warning(self.reworded(message))


class Batch:
    def __init__(self, plan: Plan, executor: Executor, *, split: float | None, samples: int) -> None:
        self._plan, self._executor, self._split, self._samples = plan, executor, split, samples
        self._todo = deque(item for item in plan.items if item.action in (Action.WRITE, Action.REPLACE))
        self._files = len(self._todo)
        self._bytes = max(sum(item.stamp[0] for item in self._todo), 1)
        self._jobs: list[_Job] = []
        self._waiting: deque[tuple[_Job, Task]] = deque()
        self._running: dict[int, _Job] = {}
        self._news: deque[News] = deque()
        self._bytes_done = self._frames = 0

    def run(self) -> Iterator[News]:
        self._fill()
        yield from self._tell()
        while self._running:
            number, news = self._executor.next_event()
            if job := self._running.get(number):  # progress may arrive after the result
                if isinstance(news, Advanced):
                    self._frames += max(news.done - job.partly.get(number, Advanced(0, None)).done, 0)
                    job.partly[number] = news
                    job.update_share()
                else:
                    self._task_ended(number, news)
                    self._fill()
                yield from self._tell()

    def _tell(self) -> Iterator[News]:
        while self._news:
            yield self._news.popleft()
        under_way = sum(job.share * job.item.stamp[0] for job in self._jobs)
        yield Headway((self._bytes_done + under_way) / self._bytes, self._frames)

    def tidy(self) -> None:
        """Once the workers have stopped. Finished pieces stay for the next run."""
        for job in self._jobs:
            job.ledger.tidy(keep_pieces=True)

    def _fill(self) -> None:
        """A file is begun only when the earlier ones leave a worker free, so that few are ever unfinished."""
        while len(self._running) <= self._executor.slots and (self._waiting or self._todo):
            if self._waiting:
                job, task = self._waiting.popleft()
                self._running[self._executor.submit(task)] = job
            else:
                self._begin(_Job(self._todo.popleft()))

    def _begin(self, job: _Job) -> None:
        self._jobs.append(job)
        order = Order(job.source, str(job.staged), self._plan.config, self._samples)
        job.steps = steps(order, self._plan.recipe, self._split, self._executor, self._files)
        with self._failing_alone(job):
            job.ledger.work.mkdir(parents=True, exist_ok=True)
            self._next_step(job, None)

    def _task_ended(self, number: int, outcome: Outcome) -> None:
        job = self._running.pop(number)
        told = job.partly.pop(number, Advanced(0, None)).done
        if isinstance(outcome.value, Done | int) and job.step.enhances:
            frames = outcome.value if isinstance(outcome.value, int) else outcome.value.file.frames.read
            self._frames += frames - told
        job.unfinished -= 1
        job.update_share()
        for message in outcome.warnings:
            job.warn(message)
        if outcome.error and not job.error:
            job.error = outcome.error
            self._waiting = deque(entry for entry in self._waiting if entry[0] is not job)
        if job.error and job not in self._running.values():
            self._end(job, Failed(job.item, job.reworded(job.error)))
        elif not job.unfinished:
            with self._failing_alone(job):
                self._next_step(job, outcome.value)

    def _next_step(self, job: _Job, result: object) -> None:
        try:
            step = job.step = job.steps.send(result)
        except StopIteration as end:
            self._end(job, Finished(job.item, self._publish(job, end.value)))
            return
        if step.warning:
            job.warn(step.warning)
        if step.resumed:
            self._news.append(Resumed(job.item, step.resumed, step.resumed + len(step.tasks)))
        job.unfinished = len(step.tasks)
        job.update_share()
        self._waiting.extend((job, task) for task in step.tasks)
        if not step.tasks:
            self._next_step(job, None)

    def _publish(self, job: _Job, done: Done) -> Done:
        item, ledger = job.item, job.ledger
        if item.action is Action.WRITE and item.target.exists():
            raise LumaliftError(f"{item.target} appeared while the job ran; add --overwrite to replace it")
        if stamp_of(item.source) != item.stamp:
            job.warn("it changed while it was read; if it is still being recorded, run this again later")
        folder = ledger.target.parent
        record = Record(
            recipe=self._plan.recipe,
            input_stamp=item.stamp,
            output_stamp=stamp_of(job.staged),
            file=done.file.renamed(facts.relative(item.source, folder), ledger.target.name),
            samples=done.samples,
        )
        ledger.publish(job.staged, record if self._plan.is_folder else None)
        return done

    @contextmanager
    def _failing_alone(self, job: _Job) -> Iterator[None]:
        try:
            with explaining_write_errors(job.item.target):
                yield
        except LumaliftError as error:
            self._end(job, Failed(job.item, job.reworded(str(error))))

    def _end(self, job: _Job, news: Finished | Failed) -> None:
        self._jobs.remove(job)
        self._bytes_done += job.item.stamp[0]
        job.ledger.tidy(keep_pieces=isinstance(news, Failed))
        self._news.append(news)
