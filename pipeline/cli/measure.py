"""`lumalift measure`"""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lumalift.errors import ConfigError
from lumalift.pipeline.cli.options import (
    ColorOption,
    ConfigOption,
    SmoothingOption,
    StageOption,
    StrengthOption,
    path_parser,
    resolve_config,
)
from lumalift.pipeline.cli.progress import printable, progress_bar
from lumalift.pipeline.cli.signals import stop_as_on_ctrl_c
from lumalift.pipeline.cli.study_options import (
    EndOption,
    InputArgument,
    InputFpsOption,
    InputRangeOption,
    OverwriteOption,
    QuietOption,
    StartOption,
)

if TYPE_CHECKING:
    from lumalift.pipeline.figures.series import Series

_COLUMN = 9


def measure(
    source: InputArgument,
    result: Annotated[
        str | None, typer.Argument(metavar="[RESULT]", help="An enhanced version to set beside the input.")
    ] = None,
    reference: Annotated[
        str | None,
        typer.Option(
            "--reference", metavar="FILE", help="The truth for PSNR and SSIM; the input by default."
        ),
    ] = None,
    preset: Annotated[
        str | None,
        typer.Option("--preset", "-p", metavar="NAME", help="Take this preset's output as the result."),
    ] = None,
    config: ConfigOption = None,
    stage: StageOption = None,
    strength: StrengthOption = None,
    color: ColorOption = None,
    smoothing: SmoothingOption = None,
    start: StartOption = None,
    end: EndOption = None,
    input_fps: InputFpsOption = None,
    input_range: InputRangeOption = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the summary and every frame as JSON.")
    ] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print every frame as CSV.")] = False,
    plot: Annotated[
        Path | None,
        typer.Option(
            "--plot",
            metavar="FILE",
            parser=path_parser("a .png, .pdf or .svg file"),
            help="Draw the figures over time: .png, .pdf or .svg.",
        ),
    ] = None,
    overwrite: OverwriteOption = False,
    quiet: QuietOption = False,
) -> None:
    """Give brightness, contrast, noise, flicker and other figures of a picture or a video."""
    if as_json and as_csv:
        raise ConfigError("give only one of --json and --csv")
    enhancing = any(
        given is not None for given in (preset, config, stage or None, strength, color, smoothing)
    )
    if enhancing and result is not None:
        raise ConfigError("the result is either a second file or the output of -p, -c or -s; give only one")
    reading = {"start": start, "end": end, "fps": input_fps, "range": input_range}
    overrides = {"color": color, "smoothing": smoothing, "input": reading}
    settings = resolve_config(preset, config, stage, strength, overrides)

    from lumalift.pipeline.figures.series import write_csv, write_json
    from lumalift.pipeline.jobs.measure import measure_files

    stop_as_on_ctrl_c()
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
    if as_json or as_csv:
        (write_json if as_json else write_csv)(series, sys.stdout)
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
