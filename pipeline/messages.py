"""Small parts of the messages that users read."""

import logging
import warnings
from collections.abc import Callable
from functools import cache

Warn = Callable[[str], None]


def log_warning(message: str) -> None:
    logging.getLogger("lumalift").warning("%s", message)


def warner(name: str) -> Warn:
    """Warns of an input by its name. It says each thing once, however often the input is opened."""
    return cache(lambda message: log_warning(f"{name}: {message}"))


def ignore(_: str) -> None:
    """For warnings that are given elsewhere."""


def clock_time(seconds: float) -> str:
    """In the form that --start takes."""
    minutes, hundredths = divmod(round(max(seconds, 0) * 100), 6000)
    hours, minutes = divmod(minutes, 60)
    tail = f"{hundredths / 100:05.2f}"
    return f"{hours}:{minutes:02}:{tail}" if hours else f"{minutes}:{tail}"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def hide_numeric_warnings() -> None:
    """For a process of our own, where NumPy's warnings would only puzzle. Python's -W still shows them."""
    warnings.filterwarnings("ignore", category=RuntimeWarning, append=True)
