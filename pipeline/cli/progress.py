"""What a command tells the user on standard error: messages, the progress bar and the summary."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from rich.progress import Progress, Task

    from lumalift.pipeline.jobs.result import FileResult


def say(line: str, *, quiet: bool = False, file: TextIO | None = None) -> None:
    """Prints a line for the user, by default on standard error."""
    if not quiet:
        with suppress(OSError):  # a closed terminal or pipe must not keep files from being finished
            print(printable(line), file=file or sys.stderr, flush=True)


def printable(text: str) -> str:
    """The text with everything escaped that a terminal would obey."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


@contextmanager
def _bar(label: str) -> Iterator[tuple["Progress", "Task"]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn
    from rich.table import Column

    with Progress(
        TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, max_width=24)),
        BarColumn(bar_width=None),
        TextColumn("{task.fields[figures]}"),
        TimeRemainingColumn(compact=True),
        TextColumn("left"),
        console=Console(stderr=True, soft_wrap=True, markup=False, emoji=False, highlight=False),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    ) as bar:
        bar.add_task(printable(label), total=None, figures="starting")
        yield bar, bar.tasks[0]


@contextmanager
def progress_bar(label: str, *, hidden: bool = False) -> Iterator[Callable[[int, int | None], None] | None]:
    """Yields a function of the frames done and expected, or None where there is no terminal to draw on."""
    if hidden or not sys.stderr.isatty():
        yield None
        return
    with _bar(label) as (bar, task):

        def advance(done: int, expected: int | None) -> None:
            total = max(expected, done) if expected else None
            figures = f"{done}{f'/{total}' if total else ''} frames  {task.speed or 0:.0f} fps"
            bar.update(task.id, completed=done, total=total, figures=figures)

        yield advance


@contextmanager
def batch_bar(label: str, files: int, *, hidden: bool) -> Iterator[Callable[[float, int, int], None]]:
    """Yields a function of the share of the work that is done, and the files and frames in it."""
    if hidden or not sys.stderr.isatty():
        yield lambda *_: None
        return
    with _bar(label) as (bar, task):

        def advance(share: float, done: int, frames: int) -> None:
            figures = f"{done}/{files} files  " if files > 1 else ""
            figures += f"{frames} frames  {frames / (task.elapsed or 1):.0f} fps"
            bar.update(task.id, completed=share, total=1, figures=figures)

        yield advance


def faults(repaired: int, lost: int) -> str:
    return "".join(
        f", {number} {word}" for number, word in ((repaired, "repaired"), (lost, "lost")) if number
    )


def summary(result: "FileResult") -> str:
    target = "standard output" if result.target == "-" else result.target
    if result.frames_written == 1:
        return f"Wrote {target} in {result.seconds:.1f} s"
    rate = result.frames_written / result.seconds
    line = f"Wrote {result.frames_written} frames to {target} in {result.seconds:.1f} s ({rate:.0f} fps)"
    return line + faults(result.frames_repaired, result.frames_lost)
