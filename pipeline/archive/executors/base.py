"""What every executor offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from queue import Empty, SimpleQueue
from typing import Self

from lumalift.pipeline.archive.executors.worker import FrameProgress, Outcome, Task, packed

_SIGNAL_CHECK = 0.1
"""Seconds. On Windows a wait with no timeout does not notice Ctrl-C."""

TaskEvent = tuple[int, FrameProgress | Outcome]
"""A task's number, and its progress or its outcome."""


class Executor(ABC):
    """Runs each task in a process apart, so that a crash costs that task alone."""

    memory: int | None = None
    """The bytes that the running tasks share; None if memory is not to limit their number."""

    def __init__(self) -> None:
        self._events = SimpleQueue[TaskEvent | Callable[[], TaskEvent]]()
        self._numbers = count()

    @property
    @abstractmethod
    def slots(self) -> int:
        """How many tasks run at once."""

    @abstractmethod
    def threads_for(self, tasks: int) -> int:
        """The codec threads that each of so many tasks should use."""

    @abstractmethod
    def _start(self, number: int, task: bytes) -> None:
        """Have the task's events put on `_events`: as they are, or as functions that fetch them."""

    @abstractmethod
    def close(self) -> None:
        """Stop whatever still runs."""

    def submit(self, task: Task) -> int:
        number = next(self._numbers)
        self._start(number, packed(task))
        return number

    def next_event(self) -> TaskEvent:
        while True:
            with suppress(Empty):
                event = self._events.get(timeout=_SIGNAL_CHECK)
                return event() if callable(event) else event

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
