"""Words for what went wrong or was left behind."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from errno import EACCES, EDQUOT, EFBIG, ENOENT, ENOSPC, ENOTDIR, EPERM, EPIPE, EROFS

import av

from lumalift.errors import LumaliftError

Warn = Callable[[str], None]

_NOT_WRITABLE = "the folder is not writable; choose another, or change its permissions"
_FULL = "the disk is full; free some space or choose another folder"
_WRITE_FAULTS: dict[int | None, str] = {
    ENOSPC: _FULL,
    EDQUOT: _FULL,
    EFBIG: "the file is larger than this disk or account allows; choose another folder",
    EACCES: _NOT_WRITABLE,
    EPERM: _NOT_WRITABLE,
    EROFS: _NOT_WRITABLE,
    ENOENT: "the folder does not exist or takes no files; create it or choose another",
    ENOTDIR: "a part of the path is a file, not a folder; check the name",
    EPIPE: "the program reading it has closed the pipe",
}


def log_warning(message: str) -> None:
    logging.getLogger("lumalift").warning("%s", message)


def clock_time(seconds: float) -> str:
    """In the form that --start takes."""
    minutes, hundredths = divmod(round(max(seconds, 0) * 100), 6000)
    hours, minutes = divmod(minutes, 60)
    tail = f"{hundredths / 100:05.2f}"
    return f"{hours}:{minutes:02}:{tail}" if hours else f"{minutes}:{tail}"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


@contextmanager
def explaining_write_errors(name: object) -> Iterator[None]:
    try:
        yield
    except (OSError, av.FFmpegError) as error:
        raise LumaliftError(
            f"cannot write {name}: {_WRITE_FAULTS.get(error.errno) or error.strerror or error}"
        ) from error
