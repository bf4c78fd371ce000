"""An order at work in a thread, with its progress."""

import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from lumalift.pipeline.config.dump import to_yaml
from lumalift.pipeline.media.write.errors import explaining_write_errors
from lumalift.pipeline.messages import log_warning
from lumalift.pipeline.web.preview.command_line import quoted
from lumalift.pipeline.web.preview.orders import Order

_ENOUGH_TO_ESTIMATE = 1.0
"""Seconds of work."""


class _CancelledError(Exception):
    """Raised inside a job, which then removes its output as after any error."""


class Job:
    """Starts at once. It leaves either its whole result or nothing."""

    def __init__(self, order: Order, on_done: Callable[[str], object]) -> None:
        self.order, self._on_done = order, on_done
        self.state, self._note = "running", ""
        self._share: float | None = None
        self._seconds_left: float | None = None
        self._first_frame_at: float | None = None
        self._cancelled = threading.Event()
        self._thread = threading.Thread(target=self._run, name="lumalift-job", daemon=True)
        self._thread.start()

    def cancel(self) -> None:
        self._cancelled.set()

    def wait(self) -> None:
        self._thread.join()

    def status(self) -> dict[str, Any]:
        return {
            "kind": self.order.kind,
            "state": self.state,
            "note": self._note,
            "share": self._share,
            "secondsLeft": self._seconds_left,
            "name": self.order.target.name,
            "folder": str(self.order.target.parent),
            "command": quoted(self.order.command),
        }

    def _run(self) -> None:
        order = self.order
        try:
            with ExitStack() as on_failure:
                with explaining_write_errors(order.target):
                    order.target.parent.mkdir(parents=True, exist_ok=True)
                    if order.config_file:
                        with order.config_file.open("x", encoding="utf-8") as file:
                            on_failure.callback(order.config_file.unlink, missing_ok=True)
                            file.write(to_yaml(order.config))
                self._note = order.run(self._progress)
                on_failure.pop_all()
        except _CancelledError:
            self.state = "cancelled"
        except Exception as error:  # the preview carries on
            self._note, self.state = str(error), "failed"
            log_warning(f"{order.target.name} was not written: {error}")
        else:
            self.state = "done"
            self._on_done(f"Wrote {order.target}")

    def _progress(self, done: int, expected: int | None) -> None:
        if self._cancelled.is_set():
            raise _CancelledError
        now = time.monotonic()
        self._first_frame_at = self._first_frame_at or now
        if expected and done:
            self._share = min(done / expected, 1.0)
            if (spent := now - self._first_frame_at) > _ENOUGH_TO_ESTIMATE:
                self._seconds_left = spent * (1 - self._share) / self._share
