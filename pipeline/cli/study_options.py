"""The options that the commands on files share."""

from typing import Annotated

import typer

from lumalift.errors import ConfigError

InputArgument = Annotated[
    str, typer.Argument(metavar="INPUT", help="A video, a picture, numbered pictures, or - for Y4M.")
]
AtOption = Annotated[
    str | None,
    typer.Option("--at", metavar="TIME", help="The moment: seconds or [HH:]MM:SS; the middle by default."),
]
StartOption = Annotated[
    str | None, typer.Option("--start", metavar="TIME", help="Begin here: seconds or [HH:]MM:SS.")
]
EndOption = Annotated[str | None, typer.Option("--end", metavar="TIME", help="Stop here.")]
InputFpsOption = Annotated[
    str | None,
    typer.Option(
        "--input-fps", metavar="RATE", help="The input's true frame rate, such as 25 or 30000/1001."
    ),
]
InputRangeOption = Annotated[
    str | None,
    typer.Option(
        "--input-range", metavar="limited|full", help="The input's true range, if its flag is wrong."
    ),
]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace an existing output.")]
QuietOption = Annotated[bool, typer.Option("--quiet", "-q", help="Show only warnings and errors.")]


def moment_in_seconds(at: str | None) -> float | None:
    from pydantic import TypeAdapter, ValidationError

    from lumalift.pipeline.io_settings import Time

    try:
        return None if at is None else TypeAdapter[float](Time).validate_python(at)
    except ValidationError:
        raise ConfigError(f"--at takes seconds or [HH:]MM:SS, such as 90 or 1:30, not {at!r}") from None
