"""Outputs that are not media, under the same rules: whole or absent, and never over an input."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from lumalift.pipeline.media.write.destination import SingleFile, keep_modified_time
from lumalift.pipeline.media.write.errors import explaining_write_errors
from lumalift.pipeline.messages import log_warning


@contextmanager
def whole_file(
    target: Path, inputs: Iterable[Path], *, overwrite: bool, originals: Iterable[Path] = ()
) -> Iterator[Path]:
    """Yields where to write. Enter it before the work, so that a refusal comes at once.

    The file takes the modification time of its `originals`.
    """
    with explaining_write_errors(target):
        destination = SingleFile(target, inputs, overwrite=overwrite)
        try:
            yield destination.working
            keep_modified_time(destination, originals, log_warning)
            destination.commit()
        finally:
            destination.discard()
