"""A child process that runs tasks one after another, and ends as soon as its parent does."""

import logging
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any, NamedTuple

from lumalift import __version__
from lumalift.errors import LumaliftError
from lumalift.pipeline.messages import hide_numeric_warnings
from lumalift.pipeline.wording import for_command_line, use_wording

Task = Callable[[Callable[[int, int | None], None]], object]
"""Anything that pickles and can be called with a function that hears the frames done and expected."""

_PROGRESS_INTERVAL = 0.5
"""Seconds between a worker's messages of progress."""


class FrameProgress(NamedTuple):
    """How many frames a running task has done."""

    done: int
    expected: int | None


class Outcome(NamedTuple):
    """How a task ended: with a value or with an error."""

    value: Any = None
    error: str | None = None
    warnings: tuple[str, ...] = ()
    frames: int = 0


def packed(task: Task) -> bytes:
    """A task as bytes. Their version can be read even by a release in which the task cannot."""
    return pickle.dumps((__version__, pickle.dumps(task)))


class Worker:
    """A child process as its parent sees it. One thread at a time may run tasks, and any may stop it."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the parent to act on
        )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, task: bytes, on_progress: Callable[[FrameProgress], None]) -> Outcome:
        assert self._process.stdin and self._process.stdout
        try:
            _send(self._process.stdin, task)
            while isinstance(event := pickle.load(self._process.stdout), FrameProgress):
                on_progress(event)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.stop()
            return Outcome(error=_exit_message(self._process.returncode))
        assert isinstance(event, Outcome)
        return event

    def stop(self) -> None:
        with suppress(OSError), self._process:
            self._process.kill()
        self._process.wait()


def _exit_message(code: int) -> str:
    if code >= 0:
        return f"its worker ended with exit code {code}; check that the file plays, then run this again"
    cause = signal.strsignal(-code) or f"signal {-code}"
    return f"its worker died ({cause}); check that the file plays, or try fewer --jobs if memory is short"


def _send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


class _WarningCollector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


def serve() -> None:
    """The child's main loop."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Windows has no sessions
    hide_numeric_warnings()
    use_wording(for_command_line)
    requests, parent = take_pipes()
    tasks = SimpleQueue[bytes]()
    threading.Thread(target=_listen, args=(requests, tasks), daemon=True).start()
    log = _WarningCollector()
    logging.getLogger("lumalift").addHandler(log)
    last_told, frames = 0.0, 0

    def progress(done: int, expected: int | None) -> None:
        nonlocal last_told, frames
        frames = done
        if time.monotonic() - last_told >= _PROGRESS_INTERVAL:
            last_told = time.monotonic()
            _send(parent, FrameProgress(done, expected))

    try:
        while True:
            frames = 0
            outcome = _attempt(tasks.get(), progress)
            _send(parent, outcome._replace(warnings=tuple(log.messages), frames=frames))
            log.messages.clear()
    except OSError:  # the parent is gone
        os._exit(0)


def take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """The pipes from and to the parent, moved off the standard descriptors.

    On Windows, a library that looks at standard input as it loads, as NumPy does, hangs while a thread
    is reading from it. And a library that prints must not garble the replies.
    """
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    os.dup2(2, 1)
    return pipes


def _listen(requests: IO[bytes], tasks: SimpleQueue[bytes]) -> None:
    """Queues the parent's tasks, and ends the process, even in mid-task, when the parent is gone."""
    try:
        while True:
            tasks.put(pickle.load(requests))
    finally:
        os._exit(0)


def _attempt(task: bytes, progress: Callable[[int, int | None], None]) -> Outcome:
    version, body = pickle.loads(task)
    if version != __version__:
        return Outcome(error=f"a worker has lumalift {__version__}; install {version} on every machine")
    try:
        return Outcome(pickle.loads(body)(progress))
    except LumaliftError as error:
        return Outcome(error=str(error))
    except MemoryError:
        return Outcome(error="out of memory; try fewer --jobs")
    except OSError as error:
        return Outcome(error=f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return Outcome(error=f"a fault in lumalift, in {place.name} at line {place.lineno}: {error!r}")
