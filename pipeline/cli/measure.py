"""`lumalift measure`"""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from lumalift.errors import ConfigError
from lumalift.pipeline.cli.config_flags import (
    ENHANCING,
    FILE_INPUT,
    SPAN,
    ConfigFlags,
)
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

if TYPE_CHECKING:
    from lumalift.pipeline.figures.series import Series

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

    from lumalift.pipeline.figures.series import write_csv, write_json
    from lumalift.pipeline.jobs.measure import measure_files

    with progress_bar(Path(source).name, hidden=quiet) as progress:
        series = measure_files(
            source,
            settings if enhancing else result,
            reference,
            settings.input,
            plot=plot,
            overwrite=overwrite,
            progress=progress,
        )
    if as_json:
        write_json(series, sys.stdout)
    elif as_csv:
        write_csv(series, sys.stdout)
    else:
        _print_table(series)


def _print_table(series: Sequence["Series"]) -> None:
    from lumalift.pipeline.figures.kinds import KINDS
    from lumalift.pipeline.figures.series import measured_keys
    from lumalift.pipeline.messages import counted

    def row(label: str, groups: Sequence[Sequence[str]]) -> None:
        cells = "   ".join("".join(cell.rjust(_COLUMN) for cell in group) for group in groups)
        print(f"{label:<{max(len(kind.label) for kind in KINDS.values())}} {cells}".rstrip())

    frames = len(series[0].times)
    extremes = ["min", "max"] if frames > 1 else []
    for each in series:
        print(f"{each.role}: {printable(each.name)}")
    print(f"Means over {counted(frames, 'frame')}\n" if extremes else "")
    row("", [[each.role, *extremes] for each in series])
    for key in measured_keys(series):
        texts = (
            map(KINDS[key].text, each.summary(key)) if key in each.values else [""] * 3 for each in series
        )
        row(KINDS[key].label, [list(group)[: 1 + len(extremes)] for group in texts])
