"""`lumalift stack`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from lumalift.errors import ConfigError
from lumalift.pipeline.cli.config_flags import ConfigFlags
from lumalift.pipeline.cli.options import (
    OUTPUT,
    OverwriteOption,
    QuietOption,
    ReportOption,
    argument,
    option,
    path_option,
    switch,
)
from lumalift.pipeline.cli.progress import progress_bar, say
from lumalift.pipeline.flags import CHAIN, FILE_INPUT, JPEG, LOOK, SDR, SPAN
from lumalift.pipeline.messages import log_warning

if TYPE_CHECKING:
    from lumalift.pipeline.archive.reports.model import StackOptions
    from lumalift.pipeline.config.model import Config
    from lumalift.pipeline.jobs.stack import Units
    from lumalift.stages.regions import Shape

_PICTURE_FILE = "a .png, .tif or .jpg file"
_REGION_HELP = "Hold this part of the first frame still, such as a number plate. In pixels or fractions."
_ALIGN_HELP = "Follow the picture's motion; a fixed camera has none."


def stack(
    source: Annotated[str, argument("INPUT", "A video, numbered pictures, or - for Y4M.")],
    *,
    output: Annotated[Path, path_option(OUTPUT, "FILE", f"Write {_PICTURE_FILE}.", wanted=_PICTURE_FILE)],
    region: Annotated[str | None, option("--region", "LEFT,TOP,WIDTH,HEIGHT", _REGION_HELP)] = None,
    align: Annotated[bool, switch("--align/--no-align", _ALIGN_HELP)] = True,
    deep: Annotated[bool, switch("--16-bit", "Write 16 bits, for further editing.")] = False,
    report: ReportOption = None,
    flags: Annotated[ConfigFlags, SPAN, CHAIN, LOOK, SDR, JPEG, FILE_INPUT],
    overwrite: OverwriteOption = False,
    quiet: QuietOption = False,
) -> None:
    """Align and average a stretch of frames into one enhanced picture with far less noise."""
    if region is not None and not align:
        raise ConfigError("--region says what to align on, so leave out --no-align")
    units: Units
    shape, units = (None, "pixels") if region is None else _rectangle(region)
    settings = flags.load()
    if report:
        from lumalift.pipeline.archive.reports.model import StackOptions

        options = StackOptions(region=shape.rect if shape else None, units=units, align=align, deep=deep)
        _stack_with_report(source, output, settings, options, report, overwrite=overwrite, quiet=quiet)
        return

    from lumalift.pipeline.jobs.stack import stack_file

    with progress_bar(Path(source).name, hidden=quiet) as progress:
        done = stack_file(
            source,
            output,
            settings,
            region=shape,
            units=units,
            align=align,
            deep=deep,
            overwrite=overwrite,
            progress=progress,
        )
    say(_wrote(output, done.used, done.largest_shift), quiet=quiet)


def _stack_with_report(
    source: str,
    output: Path,
    config: "Config",
    options: "StackOptions",
    report: Path,
    *,
    overwrite: bool,
    quiet: bool,
) -> None:
    from lumalift.pipeline.archive.reports.reporter import Reporter
    from lumalift.pipeline.archive.reports.stack import audited_stack
    from lumalift.pipeline.cli.batch import refuse_streams
    from lumalift.pipeline.messages import warner

    refuse_streams([source, str(output)])
    reporter = Reporter(report, Path(source), output, config, [Path(source)], overwrite=overwrite)
    with progress_bar(Path(source).name, hidden=quiet) as progress:
        done, stacked = audited_stack(
            source, output, config, options, warn=warner(source), progress=progress, overwrite=overwrite
        )
    say(_wrote(output, stacked.frames.used, stacked.largest_shift), quiet=quiet)
    reporter.add(0, Path(source), output, done)
    reporter.write(stacked)
    say(f"Wrote {reporter.json} and {reporter.page}", quiet=quiet)


def _wrote(output: Path, frames: int, shift: float) -> str:
    from lumalift.pipeline.messages import counted

    moved = f", moved by up to {shift:.1f} pixels" if shift else ""
    return f"Wrote {output} from {counted(frames, 'frame')}{moved}"


def _rectangle(text: str) -> "tuple[Shape, Units]":
    """Numbers up to 1 can only be fractions: as pixels they would be too small a region."""
    from lumalift.stages.regions import Shape

    forms = "in pixels, such as 410,300,120,40, or in fractions, such as 0.1,0.2,0.3,0.25"
    try:
        shape = Shape.model_validate({"rect": [part.strip() for part in text.strip("[] ").split(",")]})
    except ValueError:
        raise ConfigError(f"--region takes LEFT,TOP,WIDTH,HEIGHT {forms}, not {text!r}") from None
    assert shape.rect
    if all(abs(number) <= 1 for number in shape.rect):
        return shape, "fraction"
    if any(0 < abs(number) < 1 for number in shape.rect):
        log_warning(f"--region {text!r} has numbers above 1, so all four are taken as pixels")
    return shape, "pixels"
