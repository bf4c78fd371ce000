"""`lumalift stack`"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lumalift.errors import ConfigError
from lumalift.pipeline.cli.options import (
    ColorOption,
    ConfigOption,
    PresetOption,
    StageOption,
    StrengthOption,
    path_parser,
    resolve_config,
)
from lumalift.pipeline.cli.progress import printable, progress_bar
from lumalift.pipeline.cli.signals import stop_as_on_ctrl_c
from lumalift.pipeline.cli.study_options import (
    EndOption,
    InputFpsOption,
    InputRangeOption,
    OverwriteOption,
    QuietOption,
    StartOption,
)

if TYPE_CHECKING:
    from lumalift.stages.regions import Shape


def stack(
    source: Annotated[str, typer.Argument(metavar="INPUT", help="A video, numbered pictures, or - for Y4M.")],
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            parser=path_parser("a .png, .tif or .jpg file"),
            help="The picture to write: .png, .tif or .jpg.",
        ),
    ],
    start: StartOption = None,
    end: EndOption = None,
    region: Annotated[
        str | None,
        typer.Option(
            "--region",
            metavar="LEFT,TOP,WIDTH,HEIGHT",
            help="Hold this part of the first frame still, such as a number plate. In pixels.",
        ),
    ] = None,
    align: Annotated[
        bool, typer.Option("--align/--no-align", help="Follow the picture's motion; a fixed camera has none.")
    ] = True,
    deep: Annotated[bool, typer.Option("--16-bit", help="Write 16 bits, for further editing.")] = False,
    preset: PresetOption = None,
    config: ConfigOption = None,
    stage: StageOption = None,
    strength: StrengthOption = None,
    color: ColorOption = None,
    input_fps: InputFpsOption = None,
    input_range: InputRangeOption = None,
    overwrite: OverwriteOption = False,
    quiet: QuietOption = False,
) -> None:
    """Align and average a stretch of frames into one enhanced picture with far less noise."""
    if region is not None and not align:
        raise ConfigError("--region says what to align on, so leave out --no-align")
    shape = None if region is None else _rectangle(region)
    reading = {"start": start, "end": end, "fps": input_fps, "range": input_range}
    settings = resolve_config(preset, config, stage, strength, {"color": color, "input": reading})

    from lumalift.pipeline.jobs.stack import stack_file
    from lumalift.pipeline.messages import counted

    stop_as_on_ctrl_c()
    with progress_bar(Path(source).name, hidden=quiet) as progress:
        done = stack_file(
            source,
            output,
            settings,
            region=shape,
            align=align,
            deep=deep,
            overwrite=overwrite,
            progress=progress,
        )
    if not quiet:
        moved = f", moved by up to {done.largest_shift:.1f} pixels" if done.largest_shift else ""
        print(f"Wrote {printable(str(output))} from {counted(done.used, 'frame')}{moved}", file=sys.stderr)


def _rectangle(text: str) -> "Shape":
    from lumalift.stages.regions import Shape

    try:
        return Shape.model_validate({"rect": text.split(",")})
    except ValueError:
        raise ConfigError(
            f"--region takes LEFT,TOP,WIDTH,HEIGHT in pixels, such as 410,300,120,40, not {text!r}"
        ) from None
