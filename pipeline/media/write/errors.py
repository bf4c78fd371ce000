"""Says in plain words why an output could not be written."""

from collections.abc import Iterator
from contextlib import contextmanager
from errno import EACCES, EDQUOT, EFBIG, ENOENT, ENOSPC, ENOTDIR, EPERM, EPIPE, EROFS

import av

from lumalift.errors import LumaliftError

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


@contextmanager
def explaining_write_errors(name: object) -> Iterator[None]:
    try:
        yield
    except (OSError, av.FFmpegError) as error:
        raise LumaliftError(
            f"cannot write {name}: {_WRITE_FAULTS.get(error.errno) or error.strerror or error}"
        ) from error
