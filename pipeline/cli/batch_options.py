"""The options of `enhance` for folders, long files and reports."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from lumalift.errors import ConfigError
from lumalift.pipeline.cli.options import path_parser

_CLUSTER_SPLIT = "5:00"

JobsOption = Annotated[
    int | None,
    typer.Option(
        "--jobs", "-j", min=1, max=1024, metavar="NUMBER", help="Files or pieces at once; one for each core."
    ),
]
SplitOption = Annotated[
    str | None,
    typer.Option(
        "--split",
        metavar="TIME",
        help="Work in pieces about this long, such as 2:00, side by side. The same command then resumes.",
    ),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help=f"Run on a Dask cluster with shared storage; --split is then {_CLUSTER_SPLIT} unless given.",
    ),
]
ReportOption = Annotated[
    Path | None,
    typer.Option(
        "--report",
        metavar="FILE",
        parser=path_parser("a .json file"),
        help="Write a .json report for `lumalift verify`, and a .html beside it.",
    ),
]
DryRunOption = Annotated[bool, typer.Option("--dry-run", help="List what would be done, and write nothing.")]


def piece_length(split: str | None, scheduler: str | None) -> float | None:
    """In seconds; None if videos are not to be split."""
    if split is None and not scheduler:
        return None
    from pydantic import TypeAdapter, ValidationError

    from lumalift.pipeline.io_settings import Time

    with suppress(ValidationError):
        if seconds := TypeAdapter[float](Time).validate_python(_CLUSTER_SPLIT if split is None else split):
            return seconds
    raise ConfigError(f"--split takes a length in seconds or [HH:]MM:SS, such as 120 or 2:00, not {split!r}")
