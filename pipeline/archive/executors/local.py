"""A pool of processes on this machine."""

import threading
from concurrent.futures import ThreadPoolExecutor

from lumalift.pipeline.archive.executors.base import Executor
from lumalift.pipeline.archive.executors.memory import MIN_WORKER_MEMORY
from lumalift.pipeline.archive.executors.worker import Outcome, Worker
from lumalift.pipeline.cores import available_cores, available_memory


class LocalExecutor(Executor):
    """So many `workers`, or else one for each core as far as the memory goes.

    The standard process pool would not do: when one worker dies, it gives up every task.
    """

    def __init__(self, workers: int | None = None) -> None:
        super().__init__()
        self.memory = None if workers else available_memory()
        self._slots = workers or available_cores()
        if self.memory is not None:
            self._slots = min(self._slots, max(self.memory // MIN_WORKER_MEMORY, 1))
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
        return worker.run(task, lambda event: self._events.put((number, event)))

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for worker in self._workers.values():
            worker.stop()
        self._threads.shutdown(cancel_futures=True)
