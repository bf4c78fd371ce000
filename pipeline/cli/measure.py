"""`lumalift measure`"""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from lumalift.errors import ConfigError
from lumalift.pipeline.cli.config_flags import ConfigFlags
from lumalift.pipeline.cli.options import (
    InputArgument,
    OverwriteOption,
    QuietOption,
    argument,
    option,
    path_option,
    switch,
)
from lumalift.pipeline.cli.progress import printable, progress_bar
from lumalift.pipeline.flags import ENHANCING, FILE_INPUT, SPAN

if TYPE_CHECKING:
    from lumalift.pipeline.figures.measurements import Measurements

_COLUMN = 9
_RESULT_HELP = "An enhanced version to set beside the input. With -p, -c or -s, their output is the result."
_REFERENCE_HELP = "The truth for PSNR and SSIM; the input by default."
_PLOT_FILE = "a .png, .pdf or .svg file"


def measure(
    source: InputArgument,
    result: Annotated[str | None, argument("[RESULT]", _RESULT_HELP)] = None,
    *,
    reference: Annotated[str | None, option("--reference", "FILE", _REFERENCE_HELP)] = None,
    flags: Annotated[ConfigFlags, ENHANCING, SPAN, FILE_INPUT],
    as_json: Annotated[bool, switch("--json", "Print the summary and every frame as JSON.")] = False,
    as_csv: Annotated[bool, switch("--csv", "Print every frame as CSV.")] = False,
    plot: Annotated[
        Path | None, path_option("--plot", "FILE", f"Draw a plot in {_PLOT_FILE}.", wanted=_PLOT_FILE)
    ] = None,
    overwrite: OverwriteOption = False,
    quiet: QuietOption = False,
) -> None:
    """Give brightness, contrast, noise, flicker and other figures of a picture or a video."""
    if as_json and as_csv:
        raise ConfigError("give only one of --json and --csv")
    enhancing = flags.has_any(ENHANCING)
    if enhancing and result is not None:
        raise ConfigError("the result is either a second file or the output of -p, -c or -s; give only one")
    settings = flags.load()

    from lumalift.pipeline.figures.measurements import write_csv, write_json
    from lumalift.pipeline.jobs.measure import measure_files

    with progress_bar(Path(source).name, hidden=quiet) as progress:
        measured = measure_files(
            source,
            settings if enhancing else result,
            reference,
            settings.input,
            plot=plot,
            overwrite=overwrite,
            progress=progress,
        )
    if as_json:
        write_json(measured, sys.stdout)
    elif as_csv:
        write_csv(measured, sys.stdout)
    else:
        _print_table(measured)


def _print_table(measured: Sequence["Measurements"]) -> None:
    from lumalift.pipeline.figures.kinds import METRICS
    from lumalift.pipeline.figures.measurements import measured_keys
    from lumalift.pipeline.messages import counted

    label_width = max(len(metric.label) for metric in METRICS.values())
    frames = len(measured[0].times)
    columns = 3 if frames > 1 else 1  # the mean, and for a video the extremes

    def row(label: str, groups: Sequence[Sequence[str]]) -> None:
        cells = ["".join(cell.rjust(_COLUMN) for cell in group[:columns]) for group in groups]
        print(f"{label:<{label_width}} {'   '.join(cells)}".rstrip())

    for each in measured:
        print(f"{each.role}: {printable(each.name)}")
    print(f"Means over {counted(frames, 'frame')}\n" if frames > 1 else "")
    row("", [[each.role, "min", "max"] for each in measured])
    for key in measured_keys(measured):
        metric, blank = METRICS[key], [""] * columns
        groups = [
            [*map(metric.text, each.summary(key))] if key in each.values else blank for each in measured
        ]
        row(metric.label, groups)
