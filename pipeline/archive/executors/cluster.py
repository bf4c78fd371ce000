"""A Dask cluster whose machines all see the files under the same paths."""

import logging
import threading
import uuid
import warnings
from concurrent.futures import CancelledError
from typing import Any

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.archive.executors.base import Executor, TaskEvent
from lumalift.pipeline.archive.executors.worker import FrameProgress, Outcome, Worker

_CONNECT_SECONDS = 10
_MIN_SLOTS = 8
"""Work for machines that join later is queued ahead."""

_thread = threading.local()


class ClusterExecutor(Executor):
    """A client of a Dask scheduler, which hands the task of a lost machine to another."""

    def __init__(self, address: str) -> None:
        super().__init__()
        self._address, self._topic = address, f"lumalift-{uuid.uuid4().hex}"
        self._futures: dict[int, Any] = {}
        self._client = _connect(address)
        self._client.subscribe_topic(self._topic, self._on_progress)
        self._count_slots()
        if not self._slots:
            logging.getLogger("lumalift").warning(
                f"the scheduler has no workers yet; waiting for `dask worker {address}`"
            )

    @property
    def slots(self) -> int:
        return max(self._slots, _MIN_SLOTS)

    def threads_for(self, tasks: int) -> int:
        return 1

    def _count_slots(self) -> None:
        self._slots: int = sum(self._client.nthreads().values())

    def _start(self, number: int, task: bytes) -> None:
        if self._client.status != "running":
            raise self._lost()
        future = self._futures[number] = self._client.submit(
            run_on_worker, self._topic, number, task, key=f"{self._topic}-{number}", priority=-number
        )
        future.add_done_callback(lambda _: self._events.put(lambda: self._fetch(number)))

    def _on_progress(self, event: tuple[float, tuple[int, int, int | None]]) -> None:
        number, done, expected = event[1]
        self._events.put((number, FrameProgress(done, expected)))

    def _fetch(self, number: int) -> TaskEvent:
        try:
            self._count_slots()
            return number, self._futures.pop(number).result()
        except (CancelledError, OSError) as error:
            raise self._lost() from error
        except Exception as error:
            if self._client.status != "running":
                raise self._lost() from error
            return number, Outcome(error=f"the cluster could not run it ({error}); see the workers' logs")

    def _lost(self) -> LumaliftError:
        return LumaliftError(f"lost the scheduler at {self._address}; start it, and run this again to go on")

    def close(self) -> None:
        self._client.close()


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise ConfigError("--scheduler needs Dask; install lumalift with its [cluster] extra") from None
    for name in ("distributed", "distributed.client"):  # they log tracebacks of what they also raise
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    warnings.filterwarnings("ignore", module="distributed")
    connect: Any = distributed.Client
    try:
        return connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise LumaliftError(
            f"no Dask scheduler answers at {address}; check the address, and that `dask scheduler` runs"
        ) from error
    except (ValueError, TypeError, RuntimeError) as error:
        raise ConfigError(f"cannot use the scheduler {address} ({error}); give tcp://HOST:PORT") from error


def run_on_worker(topic: str, number: int, task: bytes) -> Outcome:
    """Runs in a thread of a Dask worker, which keeps one child process for all its tasks."""
    from distributed import get_worker

    host: Any = get_worker()
    worker: Worker | None = getattr(_thread, "worker", None)
    if worker is None or not worker.alive:
        worker = _thread.worker = Worker()

    def tell(event: FrameProgress) -> None:
        state = host.state.tasks.get(f"{topic}-{number}")
        if state is None or state.state == "cancelled":  # the command has ended, and Dask stops no thread
            worker.stop()
        else:
            host.log_event(topic, (number, *event))

    return worker.run(task, tell)
