"""The arguments and options that several commands share and that set no config key."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from lumalift.errors import ConfigError


def option(names: str, metavar: str | None, help_text: str, **settings: Any) -> Any:
    """A Typer option, in the order of a line of `--help`."""
    return typer.Option(*names.split(), metavar=metavar, help=help_text, **settings)


def switch(names: str, help_text: str) -> Any:
    """An option that takes no value."""
    return option(names, None, help_text)


def argument(metavar: str, help_text: str) -> Any:
    return typer.Argument(metavar=metavar, help=help_text)


def path_option(names: str, metavar: str, help_text: str, *, wanted: str) -> Any:
    """An option that cannot write to standard output, where `-` would become a name on disk."""

    def parse(text: str) -> Path:
        if text == "-":
            raise typer.BadParameter(f"it cannot write to standard output (-); name {wanted}")
        return Path(text)

    return option(names, metavar, help_text, parser=parse)


OUTPUT = "--output -o"
InputArgument = Annotated[str, argument("INPUT", "A video, a picture, numbered pictures, or - for Y4M.")]
SourceArgument = Annotated[
    str | None,
    argument("SOURCE", "One of `lumalift cameras`, a stream URL or a video file; else the first camera."),
]
AtOption = Annotated[str | None, option("--at", "TIME", "Seconds or [HH:]MM:SS; the middle by default.")]
JobsOption = Annotated[
    int | None, option("--jobs -j", "NUMBER", "Files or pieces at once; one for each core.", min=1, max=1024)
]
VirtualCameraOption = Annotated[bool, switch("--virtual-camera", "Also offer the result to video-call apps.")]
OverwriteOption = Annotated[bool, switch("--overwrite", "Replace an existing output.")]
QuietOption = Annotated[bool, switch("--quiet -q", "Show only warnings and errors.")]


def parse_time(flag: str, text: str | None, *, allow_zero: bool = True) -> float | None:
    """A flag's value in seconds, or None if it was not given."""
    from pydantic import TypeAdapter, ValidationError

    from lumalift.pipeline.io_settings import Time

    if text is None:
        return None
    with suppress(ValidationError):
        seconds = TypeAdapter[float](Time).validate_python(text)
        if seconds or allow_zero:
            return seconds
    what = "seconds" if allow_zero else "a length in seconds"
    raise ConfigError(f"{flag} takes {what} or [HH:]MM:SS, such as 90 or 1:30, not {text!r}")
