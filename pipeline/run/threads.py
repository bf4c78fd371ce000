"""The runner's threads: one reads the source, a few run the chain, and one serves each sink."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import nullcontext
from typing import Any, Self, TypeVar

from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.media.source import Item, Outage, Packet, Source, Start
from lumalift.pipeline.run.queue import SIGNAL_CHECK, ItemQueue
from lumalift.stages.chain import Enhanced, Pass
from lumalift.stages.finite import quiet_numpy
from lumalift.stages.frame import Frame
from lumalift.stages.kernels import strips

Result = TypeVar("Result")

_STUCK_READ = 0.3
"""Seconds to wait for a thread that may be stuck on a pipe."""
_STUCK_LIVE_SINK = 3.0
"""Seconds that a live sink which may hang gets, at the end, to write what it still holds."""


class _Thread:
    """A daemon thread that keeps its error for the thread that waits on it."""

    def __init__(self, name: str, work: Callable[[], object]) -> None:
        self._error: BaseException | None = None
        self._finished = threading.Event()  # Thread.join is unreliable after a Ctrl-C has hit it
        threading.Thread(target=self._run, args=(work,), name=f"lumalift-{name}", daemon=True).start()

    def _run(self, work: Callable[[], object]) -> None:
        try:
            work()
        except BaseException as error:
            self._error = error
        finally:
            self._finished.set()

    def wait(self, seconds: float = math.inf) -> bool:
        """Whether it finished in time."""
        deadline = time.monotonic() + seconds
        while not self._finished.wait(min(SIGNAL_CHECK, seconds)):
            if time.monotonic() >= deadline:
                return False
        return True

    def raise_error(self) -> None:
        if self._error is not None:
            raise self._error


def interruptible(call: Callable[[], Result]) -> Result:
    """FFmpeg does not hear Ctrl-C while it waits on a pipe or decodes, so let a thread do the waiting."""
    results: list[Result] = []
    thread = _Thread("open", lambda: results.append(call()))
    thread.wait()
    thread.raise_error()
    return results[0]


class Prefetcher:
    """Reads a source's items in a thread. An error there is raised here, after the items before it."""

    def __init__(self, source: Source, items: Iterator[Item]) -> None:
        self._source, self._items = source, items
        self.queue = ItemQueue(source.max_latency, self._count_drop)

    def __enter__(self) -> Self:
        self._source.in_use = True
        self._thread = _Thread("read", self._fill)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        has_ended = self.queue.is_finished
        self.queue.close(discard=True)
        self._source.interrupt()
        self._thread.wait(_STUCK_READ)
        if has_ended and kind is None:
            self._thread.wait()
            self._thread.raise_error()

    def _fill(self) -> None:
        try:
            for item in self._items:
                if not self.queue.put(item):
                    return
        finally:
            self._source.in_use = False
            self.queue.close()

    def _count_drop(self) -> None:
        self._source.drops += 1


class ChainWorkers:
    """Each thread takes one frame through all of a chain's passes, following the frame before it.

    Every pass so sees the frames in order, which is why the number of threads never changes a pixel.
    """

    def __init__(self, passes: Sequence[Pass], threads: int, strip_threads: int) -> None:
        self._passes, self._strip_threads = passes, strip_threads
        self._pool = ThreadPoolExecutor(threads, "lumalift-chain")
        self._ahead = [threading.Lock() for _ in passes]
        """One for each pass, held until the latest frame is through it."""

    def submit(self, frame: Frame) -> "Future[list[Enhanced]]":
        own = [threading.Lock() for _ in self._passes]
        for lock in own:
            lock.acquire()
        ahead, self._ahead = self._ahead, own
        return self._pool.submit(self._enhance, frame, ahead, own.copy())

    def close(self) -> None:
        self._pool.shutdown()  # none may be cancelled, or the frame after it would wait for ever

    def _enhance(self, frame: Frame, ahead: list[threading.Lock], own: list[threading.Lock]) -> list[Any]:
        items: list[Any] = [frame]
        try:
            with strips.threads(self._strip_threads), quiet_numpy():
                for each, turn in zip(self._passes, ahead, strict=True):
                    with turn:
                        items = each(items, False)
                    own.pop(0).release()
            return items
        finally:
            for lock in own:
                lock.release()


class BackgroundWriter:
    """Serves one sink from a queue, so that a slow one holds up neither the chain nor another live sink."""

    def __init__(self, sink: Sink, *, live: bool) -> None:
        self._sink, self._live = sink, live
        self._queue = ItemQueue(sink.max_latency if live else None, self._count_drop)
        self._opened_on: object = None
        self._thread = _Thread("write", self._empty)

    def put(self, item: Item) -> None:
        """Raises the error that stopped the sink, if one has."""
        if isinstance(item, Start) and not self._live:
            self._deliver(item)  # before the source reads on, which may change the tracks being copied
        elif not self._queue.put(item):
            self.check()

    def check(self) -> None:
        if self._queue.is_finished:
            self._thread.wait()
            self._thread.raise_error()

    def finish(self) -> None:
        """Nothing more will come."""
        self._queue.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        """Without an error, all that is queued is written and the sink is closed. With one, it is aborted."""
        if self._live:
            self.finish()
            if self._thread.wait(_STUCK_LIVE_SINK if self._sink.may_hang else math.inf) and kind is None:
                self._thread.raise_error()
            return
        try:
            if kind is None:
                self.finish()
                self._thread.wait()
                self._thread.raise_error()
                self._sink.close()  # in this thread, which hears Ctrl-C
        except BaseException as error:
            kind = type(error)
            raise
        finally:
            self._queue.close(discard=True)
            if kind is not None and self._thread.wait(_STUCK_READ if self._sink.may_hang else math.inf):
                self._sink.abort(interrupted=issubclass(kind, KeyboardInterrupt))

    def _empty(self) -> None:
        with self._sink if self._live else nullcontext():  # so that live sinks all close at once
            try:
                while (item := self._queue.get()) is not None:
                    self._deliver(item)
            finally:
                self._queue.close(discard=True)

    def _deliver(self, item: Item) -> None:
        if isinstance(item, Frame):
            self._sink.write(item)
        elif isinstance(item, Packet):
            self._sink.carry(item)
        elif isinstance(item, Outage):
            self._sink.pause()
        elif item.info is not self._opened_on:  # a loop or a seek carries on in the same output
            self._opened_on = item.info
            self._sink.open(item.format, item.info)

    def _count_drop(self) -> None:
        self._sink.drops += 1
