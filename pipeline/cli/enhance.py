"""`lumalift enhance`"""

import signal
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from lumalift.pipeline.cli.options import (
    ColorOption,
    ConfigOption,
    PresetOption,
    SmoothingOption,
    StageOption,
    StrengthOption,
    resolve_config,
)
from lumalift.pipeline.errors import ConfigError


def _text(flag: str, metavar: str, help_text: str) -> Any:
    """A flag whose value the config's own rules check."""
    return typer.Option(flag, metavar=metavar, help=help_text)


def enhance(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="INPUT", help="A video, a picture, numbered pictures such as f%04d.png, or - for Y4M."
        ),
    ] = None,
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUTPUT",
            help="The suffix picks the format: .mp4 .mkv .mov .webm .y4m .png .jpg .tif, or - for Y4M.",
        ),
    ] = None,
    preset: PresetOption = None,
    config: ConfigOption = None,
    stage: StageOption = None,
    strength: StrengthOption = None,
    color: ColorOption = None,
    smoothing: SmoothingOption = None,
    start: Annotated[str | None, _text("--start", "TIME", "Begin here: seconds or [HH:]MM:SS.")] = None,
    end: Annotated[str | None, _text("--end", "TIME", "Stop here.")] = None,
    codec: Annotated[
        str | None, _text("--codec", "NAME", "h264, hevc, av1, vp9, ffv1 (lossless) or an FFmpeg encoder.")
    ] = None,
    crf: Annotated[str | None, _text("--crf", "NUMBER", "Video quality: lower is better and larger.")] = None,
    speed: Annotated[str | None, _text("--speed", "NAME", "Encoder effort, ultrafast to veryslow.")] = None,
    chroma: Annotated[
        str | None, _text("--chroma", "auto|keep", "keep leaves 8-bit 4:2:2 and 4:4:4 as they are.")
    ] = None,
    quality: Annotated[str | None, _text("--quality", "NUMBER", "JPEG quality, 1 to 100.")] = None,
    input_fps: Annotated[
        str | None, _text("--input-fps", "RATE", "The input's true frame rate, such as 25 or 30000/1001.")
    ] = None,
    input_range: Annotated[
        str | None, _text("--input-range", "limited|full", "The input's true range, if its flag is wrong.")
    ] = None,
    deinterlace: Annotated[
        str | None, _text("--deinterlace", "auto|on|off", "auto follows the input's interlace flag.")
    ] = None,
    strict: Annotated[
        bool | None,
        typer.Option("--strict/--no-strict", help="Fail on damaged input instead of keeping what decodes."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an existing output.")] = False,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show only warnings and errors.")] = False,
) -> None:
    """Enhance a video or a picture, keeping its sound, timing and tags."""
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
    source, output = source or settings.input.path, output or settings.output.path
    if not source:
        raise ConfigError("name the input, as in: lumalift enhance night.mp4 -o bright.mp4")
    if not output:
        raise ConfigError("name the output with -o, as in: lumalift enhance night.mp4 -o bright.mp4")

    from lumalift.pipeline.cli.progress import progress_bar, summary
    from lumalift.pipeline.jobs.file import enhance_file

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it too leaves a playable file
    with progress_bar(Path(source).name, hidden=quiet) as progress:
        result = enhance_file(source, output, settings, overwrite=overwrite, progress=progress)
    if not quiet:
        print(summary(result), file=sys.stderr)
