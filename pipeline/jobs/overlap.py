"""Run the steps before and after the stages in threads of their own, joined by short queues."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Generic, Self, TypeVar

Item = TypeVar("Item")

QUEUE_LENGTH = 4
_SIGNAL_CHECK = 0.1
"""Seconds. On Windows a wait with no timeout does not notice Ctrl-C."""
_PIPE_PATIENCE = 0.3
"""Seconds to wait for a thread that may be stuck on a pipe."""


class _Worker(Generic[Item]):
    """A thread and its queue. Whichever side stops, the other never blocks."""

    def __init__(self, name: str, work: Callable[[], None]) -> None:
        self._items: deque[Item] = deque()
        self._changed = threading.Condition()
        self._closed = False
        self._error: BaseException | None = None
        self._finished = threading.Event()  # Thread.join is unreliable after a Ctrl-C has hit it
        self._thread = threading.Thread(target=self._run, args=(work,), name=name, daemon=True)

    def _run(self, work: Callable[[], None]) -> None:
        try:
            work()
        except BaseException as error:
            self._error = error
        finally:
            self._close()
            self._finished.set()

    def _put(self, item: Item) -> bool:
        with self._changed:
            while len(self._items) >= QUEUE_LENGTH and not self._closed:
                self._changed.wait(_SIGNAL_CHECK)
            if self._closed:
                return False
            self._items.append(item)
            self._changed.notify()
            return True

    def _take(self) -> Iterator[Item]:
        while True:
            with self._changed:
                while not self._items and not self._closed:
                    self._changed.wait(_SIGNAL_CHECK)
                if not self._items:
                    return
                item = self._items.popleft()
                self._changed.notify()
            yield item

    def _close(self, *, discard: bool = False) -> None:
        with self._changed:
            self._closed = True
            if discard:
                self._items.clear()
            self._changed.notify_all()

    def _raise_error(self) -> None:
        if self._error is not None:
            raise self._error

    @property
    def running(self) -> bool:
        return self._thread.ident is not None and not self._finished.is_set()

    def __enter__(self) -> Self:
        self._thread.start()
        return self


class Ahead(_Worker[Item]):
    """Iterates in a thread, a few items ahead. An error there is raised here, after the items before it."""

    def __init__(self, items: Iterable[Item]) -> None:
        super().__init__("lumalift-read", lambda: self._fill(items))

    def _fill(self, items: Iterable[Item]) -> None:
        for item in items:
            if not self._put(item):
                return

    def __iter__(self) -> Iterator[Item]:
        yield from self._take()
        self._raise_error()

    def __exit__(self, *_: object) -> None:
        self._close(discard=True)
        self._finished.wait(_PIPE_PATIENCE)


class Behind(_Worker[Item]):
    """Consumes items in a thread. Leaving the block waits for all of them, unless it is left by an error."""

    def __init__(self, consume: Callable[[Item], None], *, may_block: bool = False) -> None:
        """A consumer that `may_block` for ever, as on a pipe, is not waited for after an error."""
        super().__init__("lumalift-write", lambda: self._empty(consume))
        self._patience = _PIPE_PATIENCE if may_block else None

    def _empty(self, consume: Callable[[Item], None]) -> None:
        for item in self._take():
            consume(item)

    def put(self, item: Item) -> None:
        if not self._put(item):
            self._raise_error()

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None:
                self._close()
                while not self._finished.wait(_SIGNAL_CHECK):
                    pass
                self._raise_error()
        finally:
            self._close(discard=True)
            self._finished.wait(self._patience)


def interruptible(call: Callable[[], Item]) -> Item:
    """FFmpeg does not hear Ctrl-C while it waits on a pipe or decodes, so let a thread do the waiting."""
    with Ahead(call() for _ in range(1)) as results:
        return next(iter(results))
