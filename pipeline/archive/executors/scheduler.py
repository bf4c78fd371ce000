"""Runs many workflows side by side on one executor. Folders, pieces and `verify` all go through it."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from lumalift.pipeline.archive.executors.base import Executor
from lumalift.pipeline.archive.executors.memory import MIN_WORKER_MEMORY
from lumalift.pipeline.archive.executors.worker import FrameProgress, Outcome, Task

EventT = TypeVar("EventT")


@dataclass(eq=False)
class TaskGroup:
    """Tasks that may run side by side, and what is known of them. Once one fails, no more are started."""

    tasks: Sequence[Task]
    memory: int = MIN_WORKER_MEMORY
    """The bytes that each task needs."""
    outcomes: dict[int, Outcome] = field(default_factory=dict)
    """By each task's index, in the order in which they ended."""
    progress: dict[int, FrameProgress] = field(default_factory=dict)
    """Of the tasks that are running."""

    @property
    def frames(self) -> int:
        ended = sum(outcome.frames for outcome in self.outcomes.values())
        return ended + sum(progress.done for progress in self.progress.values())

    @property
    def tasks_done(self) -> float:
        """A task that is running counts as a fraction."""
        running = sum(min(done / expected, 1) for done, expected in self.progress.values() if expected)
        return len(self.outcomes) + running


class _ScheduledTask(NamedTuple, Generic[EventT]):
    """One task of a workflow's group."""

    workflow: Iterator[TaskGroup | EventT]
    group: TaskGroup
    place: int


def schedule(
    executor: Executor, workflows: Iterable[Iterator[TaskGroup | EventT]]
) -> Iterator[EventT | None]:
    """Yields the workflows' events, and None whenever a task has made progress.

    A workflow is a generator. When it yields a TaskGroup, it is resumed once that group has ended.
    Anything else that it yields is an event. A workflow begins only when the earlier ones leave a
    worker free, so that few are ever unfinished.
    """
    not_begun = iter(workflows)
    waiting: deque[_ScheduledTask[EventT]] = deque()
    running: dict[int, _ScheduledTask[EventT]] = {}

    def resume(workflow: Iterator[TaskGroup | EventT]) -> Iterator[EventT]:
        for item in workflow:
            if not isinstance(item, TaskGroup):
                yield item
            elif item.tasks:
                waiting.extend(_ScheduledTask(workflow, item, place) for place in range(len(item.tasks)))
                return

    def fits_in_memory(group: TaskGroup) -> bool:
        needed = group.memory + sum(entry.group.memory for entry in running.values())
        return not running or executor.memory is None or needed <= executor.memory

    while True:
        while len(running) <= executor.slots:  # one more than run, so that no worker waits for its next
            if waiting and fits_in_memory(waiting[0].group):
                entry = waiting.popleft()
                running[executor.submit(entry.group.tasks[entry.place])] = entry
            elif not waiting and (workflow := next(not_begun, None)):
                yield from resume(workflow)
            else:
                break
        yield None
        if not running:
            return
        number, event = executor.next_event()
        if isinstance(event, Outcome):
            workflow, group, place = running.pop(number)
            group.outcomes[place] = event
            group.progress.pop(place, None)
            if event.error:
                waiting = deque(entry for entry in waiting if entry.group is not group)
            if not any(entry.group is group for entry in (*running.values(), *waiting)):
                yield from resume(workflow)
        elif number in running:  # on a cluster, progress may arrive after the outcome
            running[number].group.progress[running[number].place] = event
