"""A pool of processes on this machine."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from lumalift.pipeline.archive.executors.base import Executor
from lumalift.pipeline.archive.executors.worker import Outcome, Worker
from lumalift.pipeline.cores import available_cores

_MEMORY_PER_WORKER = 1 << 29


def usual_workers() -> int:
    """One for each core, as far as the memory goes."""
    with suppress(AttributeError, ValueError, OSError):
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        return max(min(available_cores(), memory // _MEMORY_PER_WORKER), 1)
    return available_cores()


class LocalExecutor(Executor):
    """The standard process pool would not do: when one worker dies, it gives up every task."""

    def __init__(self, workers: int | None = None) -> None:
        super().__init__()
        self._slots = workers or usual_workers()
        self._threads = ThreadPoolExecutor(self._slots, "lumalift-worker")
        self._workers: dict[int, Worker] = {}
        self._lock = threading.Lock()
        self._closed = False

    @property
    def slots(self) -> int:
        return self._slots

    def threads_for(self, tasks: int) -> int:
        return max(available_cores() // min(tasks, self._slots), 1)

    def _start(self, number: int, task: bytes) -> None:
        future = self._threads.submit(self._run, number, task)
        future.add_done_callback(lambda _: self._events.put(lambda: (number, future.result())))

    def _run(self, number: int, task: bytes) -> Outcome:
        with self._lock:
            if self._closed:
                return Outcome(error="interrupted")
            worker = self._workers.get(threading.get_ident())
            if worker is None or not worker.alive:
                worker = self._workers[threading.get_ident()] = Worker()
        return worker.run(task, lambda news: self._events.put((number, news)))

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for worker in self._workers.values():
            worker.stop()
        self._threads.shutdown(cancel_futures=True)
