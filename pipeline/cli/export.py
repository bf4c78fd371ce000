"""`lumalift export`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from lumalift.pipeline.cli.options import (
    ColorOption,
    ConfigOption,
    PresetOption,
    SmoothingOption,
    StageOption,
    StrengthOption,
    path_parser,
    resolve_config,
)
from lumalift.pipeline.cli.progress import printable
from lumalift.pipeline.cli.signals import stop_as_on_ctrl_c
from lumalift.pipeline.cli.study_options import (
    AtOption,
    InputArgument,
    InputFpsOption,
    InputRangeOption,
    OverwriteOption,
    QuietOption,
    moment_in_seconds,
)

_SIZE_3D, _SIZE_1D = 65, 1021
"""The 1D table has a node on every 8-bit level and three between."""
_LARGEST = 129


def export(
    source: InputArgument,
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            parser=path_parser("a .cube file"),
            help="The .cube file to write.",
        ),
    ],
    preset: PresetOption = None,
    config: ConfigOption = None,
    stage: StageOption = None,
    strength: StrengthOption = None,
    color: ColorOption = None,
    smoothing: SmoothingOption = None,
    at: AtOption = None,
    size: Annotated[
        int,
        typer.Option("--size", min=2, max=_LARGEST, metavar="NODES", help="Nodes along a 3D table's side."),
    ] = _SIZE_3D,
    per_channel: Annotated[
        bool, typer.Option("--1d", help="Write a 1D table: exact for grey pictures and --color channels.")
    ] = False,
    skip_local: Annotated[
        bool, typer.Option("--skip-local", help="Leave out stages that no LUT can hold, such as clahe.")
    ] = False,
    input_fps: InputFpsOption = None,
    input_range: InputRangeOption = None,
    overwrite: OverwriteOption = False,
    quiet: QuietOption = False,
) -> None:
    """Save the look of one moment as a .cube LUT for an editor, a player or FFmpeg."""
    time = moment_in_seconds(at)
    overrides = {"color": color, "smoothing": smoothing, "input": {"fps": input_fps, "range": input_range}}
    settings = resolve_config(preset, config, stage, strength, overrides)

    from lumalift.pipeline.jobs.export import export_lut
    from lumalift.pipeline.messages import clock_time

    stop_as_on_ctrl_c()
    done = export_lut(
        source,
        output,
        settings,
        at=time,
        size=_SIZE_1D if per_channel else size,
        per_channel=per_channel,
        skip_local=skip_local,
        overwrite=overwrite,
    )
    if not quiet:
        what = "this picture" if done.time is None else f"the frame at {clock_time(done.time)}"
        fit = f"on {what} it is off by {done.mean_error:.1f} of 255 levels on average"
        print(f"Wrote {printable(str(output))}; {fit}", file=sys.stderr)
