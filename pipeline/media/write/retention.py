"""Deletes a camera's oldest recordings, to keep within an age, a size and the room on the disk."""

import errno
import hashlib
import os
import re
import shutil
import stat
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from lumalift.errors import LumaliftError
from lumalift.pipeline.io_settings import RecordSettings
from lumalift.pipeline.media.write.segment_file import is_being_written
from lumalift.pipeline.messages import Warn

_SEGMENT_NAME = re.compile(r"\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d(_\d+)?\.(mp4|original\.mkv)")
_HEADER_BYTES = 16_384
"""A segment's signature lies within this much of its start."""
_DAY, _GIGABYTE = 86_400, 1e9
_RESERVE_SHARE, _MAX_RESERVE = 0.1, 1e9
"""The reserve is this share of a disk, up to so many bytes. With less free, the disk is nearly full.

As much of the newest recordings is never deleted to make room.
"""
_DISK_CHECK, _FOLDER_CHECK = 1.0, 60.0
"""Seconds between looks at the free space, and at the files if nothing calls for one sooner."""


class _Segment(NamedTuple):
    ended: float
    path: Path
    size: int


Neighbours = Callable[[], Sequence["Retention"]]
"""Gives the retention of the other cameras that may record to the same disk."""


class Retention:
    """It deletes only finished segments that bear this camera's signature, and only if a limit is set.

    The signature is a tag inside the file. It holds the file's own name, so a renamed copy is safe.
    """

    def __init__(
        self, folder: Path, camera: str, settings: RecordSettings, warn: Warn, neighbours: Neighbours = tuple
    ) -> None:
        """`camera` is any text that stays the same for one camera."""
        self._folder, self._settings, self._warn, self._neighbours = folder, settings, warn, neighbours
        self._camera = hashlib.sha256(os.fsencode(camera)).hexdigest()[:12]
        self._is_on = settings.keep_days is not None or settings.keep_gb is not None
        self._signed: dict[_Segment, bool] = {}
        """So that each file is read once."""
        self._lock = threading.Lock()

    def signature(self, name: str) -> str:
        return f"lumalift recording {name} of camera {self._camera}"

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Sweeps now, and then as needed, also while the camera is away."""
        stop = threading.Event()

        def watch() -> None:
            swept = time.monotonic()
            while not stop.wait(_DISK_CHECK):
                if self._is_nearly_full() or time.monotonic() - swept >= _FOLDER_CHECK:
                    swept = time.monotonic()
                    self.sweep()

        if self._is_on:
            self.sweep()
            threading.Thread(target=watch, name="lumalift-retention", daemon=True).start()
        try:
            yield
        finally:
            stop.set()

    def sweep(self, *, at_least_one: bool = False) -> int:
        """Deletes the oldest segments until every limit holds. Returns how many."""
        if not self._is_on:
            return 0
        with self._lock:
            return (deleted := self._keep_to_limits()) + self._make_room(at_least_one and not deleted)

    def makes_room_after(self, error: LumaliftError) -> bool:
        """Whether the error was a full disk, and space has now been freed."""
        is_full = getattr(error.__cause__, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
        return self._is_on and is_full and (self.sweep(at_least_one=True) > 0 or not self._is_nearly_full())

    def _keep_to_limits(self) -> int:
        days, gigabytes = self._settings.keep_days, self._settings.keep_gb
        segments = sorted(filter(self._is_signed, self._candidates()))
        total, deleted = sum(segment.size for segment in segments), 0
        for segment in segments:
            too_old = days is not None and segment.ended < time.time() - days * _DAY
            if not (too_old or (gigabytes is not None and total > gigabytes * _GIGABYTE)):
                break
            if self._delete(segment.path):
                total, deleted = total - segment.size, deleted + 1
        return deleted

    def _make_room(self, at_least_one: bool) -> int:
        """The disk's oldest go first, whoever's they are, or a quiet camera would lose all to a busy one."""
        if not (at_least_one or self._is_nearly_full()):
            return 0
        sharers = [self, *(each for each in self._neighbours() if each._is_on and self._shares_disk(each))]
        owners = {segment: each for each in sharers for segment in each._candidates()}
        older, spared, deleted = sorted(owners), 0, 0
        # Or a program that goes on filling the disk would be given every recording, one after another.
        while older and spared < self._reserve():
            newest = older.pop()
            spared += newest.size if owners[newest]._is_signed(newest) else 0
        while (at_least_one and not deleted) or self._is_nearly_full():
            if not older:
                self._warn(
                    f"other files fill the disk of {self._folder}; "
                    "the newest recordings stay, so free some space or recording will stop"
                )
                break
            oldest = older.pop(0)
            if owners[oldest]._is_signed(oldest):
                self._warn(f"the disk of {self._folder} is nearly full, so old recordings go early")
                deleted += owners[oldest]._delete(oldest.path)
        return deleted

    def _shares_disk(self, other: "Retention") -> bool:
        with suppress(OSError):
            return self._folder.stat().st_dev == other._folder.stat().st_dev
        return False

    def _candidates(self) -> list[_Segment]:
        """The plain files that are named like a segment."""
        found = []
        with suppress(OSError):  # the folder may not be there yet
            for path in self._folder.iterdir():
                with suppress(OSError):
                    status = path.lstat()
                    if _SEGMENT_NAME.fullmatch(path.name) and stat.S_ISREG(status.st_mode):
                        found.append(_Segment(status.st_mtime, path, status.st_size))
        self._signed = {segment: self._signed[segment] for segment in found if segment in self._signed}
        return found

    def _is_signed(self, segment: _Segment) -> bool:
        if segment not in self._signed:
            with suppress(OSError), segment.path.open("rb") as file:
                self._signed[segment] = self.signature(segment.path.name).encode() in file.read(_HEADER_BYTES)
        return self._signed.get(segment, False)

    def _delete(self, path: Path) -> bool:
        try:
            if is_being_written(path):
                return False
            path.unlink()
        except FileNotFoundError:  # a neighbour was quicker
            pass
        except OSError as error:
            self._warn(f"cannot delete old recordings in {self._folder}: {error.strerror}")
            return False
        return True

    def _reserve(self) -> float:
        with suppress(OSError):
            return min(_RESERVE_SHARE * shutil.disk_usage(self._folder).total, _MAX_RESERVE)
        return _MAX_RESERVE

    def _is_nearly_full(self) -> bool:
        with suppress(OSError):
            return shutil.disk_usage(self._folder).free < self._reserve()
        return False
