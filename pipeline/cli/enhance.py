"""`lumalift enhance`"""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from lumalift.errors import ConfigError
from lumalift.pipeline.cli.config_flags import ConfigFlags
from lumalift.pipeline.cli.options import (
    OUTPUT,
    JobsOption,
    OverwriteOption,
    QuietOption,
    ReportOption,
    argument,
    option,
    parse_time,
    switch,
)
from lumalift.pipeline.cli.progress import progress_bar, say, summary
from lumalift.pipeline.flags import ENCODING, ENHANCING, FILE_INPUT, JPEG, SPAN

if TYPE_CHECKING:
    from lumalift.pipeline.config.model import Config


_CLUSTER_SPLIT = "5:00"
_INPUT_HELP = "Videos, pictures, folders, numbered pictures such as f%04d.png, or - for Y4M."
_OUTPUT_HELP = (
    "The suffix picks the format: .mp4 .mkv .mov .webm .y4m .png .jpg .tif, or - for Y4M. "
    "For several inputs, a folder."
)
_MIN_SPLIT = 0.001
_SPLIT_HELP = "Work in pieces about this long, such as 2:00, side by side. The same command then resumes."
_SCHEDULER_HELP = f"Run on a Dask cluster with shared storage; --split is then {_CLUSTER_SPLIT} unless given."


def enhance(
    *,
    inputs: Annotated[list[str] | None, argument("INPUT...", _INPUT_HELP)] = None,
    output: Annotated[str | None, option(OUTPUT, "OUTPUT", _OUTPUT_HELP)] = None,
    flags: Annotated[ConfigFlags, ENHANCING, SPAN, ENCODING, JPEG, FILE_INPUT],
    jobs: JobsOption = None,
    split: Annotated[str | None, option("--split", "TIME", _SPLIT_HELP)] = None,
    scheduler: Annotated[str | None, option("--scheduler", "ADDRESS", _SCHEDULER_HELP)] = None,
    report: ReportOption = None,
    dry_run: Annotated[bool, switch("--dry-run", "List what would be done, and write nothing.")] = False,
    overwrite: OverwriteOption = False,
    quiet: QuietOption = False,
) -> None:
    """Enhance videos, pictures or whole folders, keeping sound, timing and tags."""
    settings = flags.load()
    if scheduler and split is None:
        split = _CLUSTER_SPLIT
    length = parse_time("--split", split, least=_MIN_SPLIT)
    sources, output, many = _paths(inputs or [], output, settings)

    if many or length or report or dry_run:
        from lumalift.pipeline.cli import batch

        options = batch.Options(jobs, length, scheduler, report, dry_run, overwrite, quiet)
        if many:
            batch.enhance_many(sources, output, settings, options)
        else:
            batch.enhance_one(sources[0], output, settings, options)
        return

    from lumalift.pipeline.jobs.file import enhance_file

    with progress_bar(Path(sources[0]).name, hidden=quiet) as progress:
        result = enhance_file(sources[0], output, settings, overwrite=overwrite, progress=progress)
    say(summary(result), quiet=quiet)


def _paths(inputs: list[str], output: str | None, settings: "Config") -> tuple[list[str], str, bool]:
    """The inputs, the output, and whether that is a folder."""
    from lumalift.pipeline.archive.folders.finding import expanded
    from lumalift.pipeline.config.environment import expand
    from lumalift.pipeline.media.write.files import WRITABLE_SUFFIXES

    given = inputs or [expand(settings.input.path or "")]
    output = output or expand(settings.output.path or "")
    if not all(given):
        raise ConfigError("name the input, as in: lumalift enhance night.mp4 -o bright.mp4")
    if not output:
        raise ConfigError("name the output with -o, as in: lumalift enhance night.mp4 -o bright.mp4")
    sources = expanded(given)
    if output.endswith(("/", os.sep)) or (output != "-" and os.path.isdir(output)):  # noqa: PTH112
        return sources, output, True
    names_file = output == "-" or Path(output).suffix.lower() in WRITABLE_SUFFIXES
    several = len(sources) > 1 or (sources != ["-"] and os.path.isdir(sources[0]))  # noqa: PTH112
    if several and names_file:
        raise ConfigError(
            f"a folder or several files need a folder as the output, not {output}; "
            "to make one video of numbered pictures, name them as in frames/f%04d.png"
        )
    return sources, output, several or (sources != given and not names_file)
