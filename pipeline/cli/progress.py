"""The progress bar and the summary line, both on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from lumalift.pipeline.jobs.result import FileResult


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


@contextmanager
def progress_bar(label: str, *, hidden: bool = False) -> Iterator[Callable[[int, int | None], None] | None]:
    """Yields a function of the frames done and expected, or None where there is no terminal to draw on."""
    if hidden or not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn
    from rich.table import Column

    with Progress(
        TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, max_width=24)),
        BarColumn(bar_width=None),
        TextColumn("{task.fields[figures]}"),
        TimeRemainingColumn(compact=True),
        TextColumn("left"),
        console=Console(stderr=True, soft_wrap=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    ) as bar:
        task_id = bar.add_task(printable(label), total=None, figures="starting")
        task = bar.tasks[0]

        def advance(done: int, expected: int | None) -> None:
            total = max(expected, done) if expected else None
            figures = f"{done}{f'/{total}' if total else ''} frames  {task.speed or 0:.0f} fps"
            bar.update(task_id, completed=done, total=total, figures=figures)

        yield advance


def summary(result: FileResult) -> str:
    target = "standard output" if result.target == "-" else printable(result.target)
    if result.frames_written == 1:
        return f"Wrote {target} in {result.seconds:.1f} s"
    rate = result.frames_written / result.seconds
    line = f"Wrote {result.frames_written} frames to {target} in {result.seconds:.1f} s ({rate:.0f} fps)"
    faults = {"repaired": result.frames_repaired, "lost": result.frames_lost}
    return line + "".join(f", {number} {word}" for word, number in faults.items() if number)
