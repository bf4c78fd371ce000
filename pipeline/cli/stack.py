"""`lumalift stack`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from lumalift.errors import ConfigError
from lumalift.pipeline.cli.config_flags import ConfigFlags
from lumalift.pipeline.cli.options import (
    OUTPUT,
    OverwriteOption,
    QuietOption,
    argument,
    option,
    path_option,
    switch,
)
from lumalift.pipeline.cli.progress import progress_bar, say
from lumalift.pipeline.config.flags import CHAIN, FILE_INPUT, JPEG, LOOK, SDR, SPAN

if TYPE_CHECKING:
    from lumalift.stages.regions import Shape

_PICTURE_FILE = "a .png, .tif or .jpg file"
_REGION_HELP = "Hold this part of the first frame still, such as a number plate. In pixels."
_ALIGN_HELP = "Follow the picture's motion; a fixed camera has none."


def stack(
    source: Annotated[str, argument("INPUT", "A video, numbered pictures, or - for Y4M.")],
    *,
    output: Annotated[Path, path_option(OUTPUT, "FILE", f"Write {_PICTURE_FILE}.", wanted=_PICTURE_FILE)],
    region: Annotated[str | None, option("--region", "LEFT,TOP,WIDTH,HEIGHT", _REGION_HELP)] = None,
    align: Annotated[bool, switch("--align/--no-align", _ALIGN_HELP)] = True,
    deep: Annotated[bool, switch("--16-bit", "Write 16 bits, for further editing.")] = False,
    flags: Annotated[ConfigFlags, SPAN, CHAIN, LOOK, SDR, JPEG, FILE_INPUT],
    overwrite: OverwriteOption = False,
    quiet: QuietOption = False,
) -> None:
    """Align and average a stretch of frames into one enhanced picture with far less noise."""
    if region is not None and not align:
        raise ConfigError("--region says what to align on, so leave out --no-align")
    shape = None if region is None else _rectangle(region)
    settings = flags.load()

    from lumalift.pipeline.jobs.stack import stack_file
    from lumalift.pipeline.messages import counted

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
    moved = f", moved by up to {done.largest_shift:.1f} pixels" if done.largest_shift else ""
    say(f"Wrote {output} from {counted(done.used, 'frame')}{moved}", quiet=quiet)


def _rectangle(text: str) -> "Shape":
    from lumalift.stages.regions import Shape

    try:
        return Shape.model_validate({"rect": text.split(",")})
    except ValueError:
        raise ConfigError(
            f"--region takes LEFT,TOP,WIDTH,HEIGHT in pixels, such as 410,300,120,40, not {text!r}"
        ) from None
