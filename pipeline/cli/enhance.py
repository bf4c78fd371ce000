"""`lumalift enhance`"""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lumalift.errors import ConfigError
from lumalift.pipeline.cli.batch_options import (
    DryRunOption,
    JobsOption,
    ReportOption,
    SchedulerOption,
    SplitOption,
    piece_length,
)
from lumalift.pipeline.cli.options import (
    ColorOption,
    ConfigOption,
    PresetOption,
    SmoothingOption,
    StageOption,
    StrengthOption,
    resolve_config,
)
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
    from lumalift.pipeline.config.model import Config


def _text(flag: str, metavar: str, help_text: str) -> Any:
    """A flag whose value the config's own rules check."""
    return typer.Option(flag, metavar=metavar, help=help_text)


def enhance(
    inputs: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="INPUT...",
            help="Videos, pictures, folders, numbered pictures such as f%04d.png, or - for Y4M.",
        ),
    ] = None,
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUTPUT",
            help="The suffix picks the format: .mp4 .mkv .mov .webm .y4m .png .jpg .tif, or - for Y4M. "
            "For several inputs, a folder.",
        ),
    ] = None,
    preset: PresetOption = None,
    config: ConfigOption = None,
    stage: StageOption = None,
    strength: StrengthOption = None,
    color: ColorOption = None,
    smoothing: SmoothingOption = None,
    start: StartOption = None,
    end: EndOption = None,
    codec: Annotated[
        str | None, _text("--codec", "NAME", "h264, hevc, av1, vp9, ffv1 (lossless) or an FFmpeg encoder.")
    ] = None,
    crf: Annotated[str | None, _text("--crf", "NUMBER", "Video quality: lower is better and larger.")] = None,
    speed: Annotated[str | None, _text("--speed", "NAME", "Encoder effort, ultrafast to veryslow.")] = None,
    chroma: Annotated[
        str | None, _text("--chroma", "auto|keep", "keep leaves 8-bit 4:2:2 and 4:4:4 as they are.")
    ] = None,
    quality: Annotated[str | None, _text("--quality", "NUMBER", "JPEG quality, 1 to 100.")] = None,
    input_fps: InputFpsOption = None,
    input_range: InputRangeOption = None,
    deinterlace: Annotated[
        str | None, _text("--deinterlace", "auto|on|off", "auto follows the input's interlace flag.")
    ] = None,
    strict: Annotated[
        bool | None,
        typer.Option("--strict/--no-strict", help="Fail on damaged input or a faulty stage."),
    ] = None,
    jobs: JobsOption = None,
    split: SplitOption = None,
    scheduler: SchedulerOption = None,
    report: ReportOption = None,
    dry_run: DryRunOption = False,
    overwrite: OverwriteOption = False,
    quiet: QuietOption = False,
) -> None:
    """Enhance videos, pictures or whole folders, keeping sound, timing and tags."""
    reading = {
        "start": start,
        "end": end,
        "fps": input_fps,
        "range": input_range,
        "deinterlace": deinterlace,
        "strict": strict,
    }
    writing = {"codec": codec, "crf": crf, "speed": speed, "chroma": chroma, "quality": quality}
    overrides = {"color": color, "smoothing": smoothing, "input": reading, "output": writing}
    settings = resolve_config(preset, config, stage, strength, overrides)
    length = piece_length(split, scheduler)
    sources, output, many = _paths(inputs or [], output, settings)
    stop_as_on_ctrl_c()

    if many or length or report or dry_run:
        from lumalift.pipeline.cli import batch

        options = batch.Options(jobs, length, scheduler, report, dry_run, overwrite, quiet)
        if many:
            batch.enhance_many(sources, output, settings, options)
        else:
            batch.enhance_one(sources[0], output, settings, options)
        return

    from lumalift.pipeline.cli.progress import progress_bar, summary
    from lumalift.pipeline.jobs.file import enhance_file

    with progress_bar(Path(sources[0]).name, hidden=quiet) as progress:
        result = enhance_file(sources[0], output, settings, overwrite=overwrite, progress=progress)
    if not quiet:
        print(summary(result), file=sys.stderr)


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
