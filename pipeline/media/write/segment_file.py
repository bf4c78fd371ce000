"""A file that stays playable when the disk fills up under it."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

if sys.platform != "win32":
    import fcntl

_LONGEST_STALL = 3600
"""Seconds: the longest that `--timeout` can keep a file open with no frames."""


def is_being_written(path: Path) -> bool:
    """By any process. One that has crashed holds no lock."""
    try:
        if sys.platform == "win32":
            path.rename(path)  # refused while the file is open
        else:
            with path.open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return True
    except OSError:  # with no locks, only a file that has stood still for long is sure to be finished
        return path.stat().st_mtime > time.time() - _LONGEST_STALL
    return False


class SegmentFile:
    """What a muxer writes to. After one failed write it takes no more, so no index points at missing data."""

    def __init__(self, folder: Path, stem: str, suffix: str) -> None:
        """An existing file is never replaced: the name gets a number instead."""
        for number in count(1):
            name = stem if number == 1 else f"{stem}_{number}"
            self.path = folder / f"{name}{suffix}"
            with suppress(FileExistsError):
                self._file = self.path.open("xb", buffering=0)
                break
        if sys.platform != "win32":
            with suppress(OSError):  # some network disks have no locks
                fcntl.flock(self._file, fcntl.LOCK_EX)
        self._error: OSError | None = None
        self._header_size: int | None = None
        self._playable_size = 0

    def write(self, data: bytes) -> int:
        if self._error is None:
            try:
                return self._file.write(data)
            except OSError as error:
                self._error = error
        return len(data)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def tell(self) -> int:
        return self._file.tell()

    @contextmanager
    def step(self) -> Iterator[None]:
        """One call to the muxer, which leaves whole fragments. The first step writes the header."""
        yield
        if self._error is not None:
            raise self._error
        self._playable_size = os.fstat(self._file.fileno()).st_size
        if self._header_size is None:
            self._header_size = self._playable_size

    def close(self) -> None:
        """Cut off any half-written fragment. A file with no frames is removed."""
        with self._file:
            if self._error is not None:
                self._file.truncate(self._playable_size)
        if self._playable_size <= (self._header_size or 0):
            self.path.unlink(missing_ok=True)
