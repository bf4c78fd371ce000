"""How a command is told to stop: Ctrl-C, SIGTERM, or a terminal that closes."""

import atexit
import math
import signal
import time
from collections.abc import Callable

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_ECHO_SECONDS = 0.25
"""A SIGINT this soon after the first is the same one, passed on by a parent such as `timeout`."""


def interrupt() -> None:
    raise KeyboardInterrupt


class StopSignals:
    """Calls `stop` on the first signal, and then lets the command finish its files.

    A closing terminal and `timeout` send their signal twice, so only a second Ctrl-C kills the process.
    """

    def __init__(self, stop: Callable[[], None]) -> None:
        self._stop = stop
        self._stopping = False
        self._first_ctrl_c = math.inf
        for name in _STOP_SIGNALS:
            number = getattr(signal, name, None)
            if number and signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                signal.signal(number, self._handle)

    @property
    def had_ctrl_c(self) -> bool:
        return self._first_ctrl_c < math.inf

    def _handle(self, number: int, _: object) -> None:
        if number == signal.SIGINT:
            now = time.monotonic()
            self._first_ctrl_c = min(self._first_ctrl_c, now)
            if now - self._first_ctrl_c > _ECHO_SECONDS:
                signal.signal(number, signal.SIG_DFL)
                signal.raise_signal(number)
        if not self._stopping:
            self._stopping = True
            # Python drops its handlers as it exits, where a late repeat would spoil the exit code.
            atexit.register(signal.signal, number, signal.SIG_IGN)
            self._stop()
