"""Notices that a config file, or a picture that it names, has been edited."""

from collections.abc import Callable, Iterable
from pathlib import Path

Stamp = tuple[int, int, int] | None
"""It changes whenever its file does, and is None for a missing one."""


class FileWatch:
    """A change counts once it has stood for one look, as editors save in steps."""

    def __init__(self, paths: Callable[[], Iterable[str | Path]]) -> None:
        self._paths = paths
        self._reported = self._seen = stamps(paths())

    def has_changed(self) -> bool:
        """True once for each change. Call this regularly."""
        before, self._seen = self._seen, stamps(self._paths())
        if self._seen != before or self._seen == self._reported:
            return False
        self._reported = self._seen
        return True


def stamps(paths: Iterable[str | Path]) -> list[Stamp]:
    return [_stamp(Path(path)) for path in paths]


def _stamp(path: Path) -> Stamp:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size
