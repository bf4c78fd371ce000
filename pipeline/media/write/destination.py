"""Outputs appear under their names only when whole, and never replace an input."""

import os
import shutil
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path

from lumalift.errors import LumaliftError
from lumalift.pipeline.media.names import Pattern
from lumalift.pipeline.messages import Warn
from lumalift.pipeline.wording import setting

UNFINISHED_SUFFIX = ".unfinished"
_NAME_CHARACTERS = 40
"""How much of a name goes into the names made from it, which have to fit the same limit."""


class Destination(ABC):
    working: Path | None = None
    """Where to write until the output is whole; None is standard output."""

    def set_modified(self, nanoseconds: int) -> None:  # noqa: B027 (a pipe has no date)
        """Date what was written."""

    @abstractmethod
    def commit(self) -> None: ...

    @abstractmethod
    def keep_partial(self) -> Path | None:
        """Keep what was written, under a name that says it is partial."""

    @abstractmethod
    def discard(self) -> None: ...


class Pipe(Destination):
    """Standard output, a named pipe or a device: written in place, with nothing to take back."""

    def __init__(self, path: Path | None, inputs: Iterable[Path]) -> None:
        if path is None and sys.stdout.isatty():
            raise LumaliftError("raw video would fill the terminal; pipe it to a program or name a file")
        if path is None and _is_standard_output(inputs):
            raise LumaliftError("standard output leads to the input, which is never changed; redirect it")
        self.working = path

    def commit(self) -> None:
        pass

    def keep_partial(self) -> None:
        pass

    def discard(self) -> None:
        pass


class SingleFile(Destination):
    working: Path

    def __init__(self, path: Path, inputs: Iterable[Path], *, overwrite: bool) -> None:
        self._name, self._overwrite = path, overwrite
        if path.is_dir():
            raise LumaliftError(f"{path} is a folder; name a file in it, such as {path / 'out.mp4'}")
        _check_free([path], inputs, overwrite=overwrite)
        self._path = Path(os.path.realpath(path))  # a link keeps pointing at the result
        self.working = _working_name(self._path)
        self.working.touch(exist_ok=False)

    def set_modified(self, nanoseconds: int) -> None:
        os.utime(self.working, ns=(time.time_ns(), nanoseconds))

    def commit(self) -> None:
        with self.working.open("rb+") as file:
            os.fsync(file)
        if self._path.exists() and not self._overwrite:
            kept = self.working.rename(_unused_name(self._path, "new"))
            raise LumaliftError(f"{self._name} appeared while the job ran, so the result is in {kept}")
        with suppress(OSError):  # a private file stays private
            shutil.copymode(self._path, self.working)
        self.working.replace(self._path)

    def keep_partial(self) -> Path:
        return self.working.rename(_unused_name(self._path, "partial"))

    def discard(self) -> None:
        self.working.unlink(missing_ok=True)


class NumberedFiles(Destination):
    working: Path

    def __init__(self, pattern: Pattern, inputs: Iterable[Path], *, overwrite: bool) -> None:
        self._folder = pattern.folder
        self._earlier = [path for _, path in pattern.existing()]
        _check_free(self._earlier, inputs, overwrite=overwrite)
        self._folder.mkdir(exist_ok=True)
        self.working = _working_name(self._folder / "pictures")
        self.working.mkdir()
        self.stale = 0
        """How many pictures of an earlier, longer sequence are still there."""

    def set_modified(self, nanoseconds: int) -> None:
        for path in self.working.iterdir():
            os.utime(path, ns=(time.time_ns(), nanoseconds))

    def commit(self) -> None:
        written = {path.replace(self._folder / path.name) for path in sorted(self.working.iterdir())}
        self.working.rmdir()
        self.stale = len(set(self._earlier) - written)

    def keep_partial(self) -> Path:
        return self.working.rename(_unused_name(self._folder / "pictures", "partial"))

    def discard(self) -> None:
        shutil.rmtree(self.working, ignore_errors=True)


def keep_modified_time(destination: Destination, originals: Iterable[Path], warn: Warn) -> None:
    """Give an output the modification time of its newest original: for many recorders it is the only date."""
    try:
        if times := [path.stat().st_mtime_ns for path in originals]:
            destination.set_modified(max(times))
    except OSError as error:  # some network shares refuse
        warn(f"not kept in the output: the file's modification time ({error.strerror})")


def _is_standard_output(files: Iterable[Path]) -> bool:
    with suppress(OSError):
        return any(os.path.samestat(os.fstat(1), file.stat()) for file in files)
    return False


def _check_free(paths: list[Path], inputs: Iterable[Path], *, overwrite: bool) -> None:
    taken = [path for path in paths if path.exists()]
    if not taken:
        return
    statuses = [path.stat() for path in inputs if path.exists()]
    with suppress(OSError):
        statuses.append(os.fstat(0))  # a file that the shell feeds in is an input too
    protected = {(status.st_dev, status.st_ino) for status in statuses}
    for path in taken:
        status = path.stat()
        if (status.st_dev, status.st_ino) in protected:
            raise LumaliftError(f"{path} is the input, which is never overwritten; choose another name")
    if not overwrite:
        raise LumaliftError(
            f"{taken[0]} already exists; add {setting('overwrite', True)} or choose another name"
        )


def _working_name(path: Path) -> Path:
    return path.with_name(f".{path.name[:_NAME_CHARACTERS]}.{os.urandom(4).hex()}{UNFINISHED_SUFFIX}")


def _unused_name(path: Path, word: str) -> Path:
    stem = path.stem if len(os.fsencode(path.name)) < 240 else path.stem[:_NAME_CHARACTERS]
    names = (path.with_name(f"{stem}.{word}{f'-{n}' if n > 1 else ''}{path.suffix}") for n in count(1))
    return next(name for name in names if not os.path.lexists(name))
