"""The arguments and options that several commands share and that set no config key."""

from pathlib import Path
from typing import Annotated, Any

import typer

from lumalift import values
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


_MAX_SECONDS = 1e9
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
_REPORT_HELP = "Write a .json report for `lumalift verify`, and a .html beside it."
ReportOption = Annotated[Path | None, path_option("--report", "FILE", _REPORT_HELP, wanted="a .json file")]
VirtualCameraOption = Annotated[bool, switch("--virtual-camera", "Also offer the result to video-call apps.")]
OverwriteOption = Annotated[bool, switch("--overwrite", "Replace an existing output.")]
QuietOption = Annotated[bool, switch("--quiet -q", "Show only warnings and errors.")]


def parse_time(flag: str, text: str | None, *, least: float = 0) -> float | None:
    """A flag's value in seconds, or None if it was not given."""
    if text is None:
        return None
    try:
        seconds = values.seconds(text)
    except ValueError as error:
        raise ConfigError(f"{flag}: {error}, not {text!r}") from None
    assert isinstance(seconds, float)
    if not least <= seconds <= _MAX_SECONDS:
        raise ConfigError(f"{flag} must be at least {least:g} seconds and finite, not {text}")
    return seconds
