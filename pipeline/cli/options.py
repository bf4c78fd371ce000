"""The options that mean the same on every command."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from lumalift.pipeline.config.model import Config

PresetOption = Annotated[
    str | None,
    typer.Option("--preset", "-p", metavar="NAME", help="A preset from `lumalift presets`; auto by default."),
]
ConfigOption = Annotated[Path | None, typer.Option("--config", "-c", metavar="FILE", help="A YAML config.")]
StageOption = Annotated[
    list[str] | None,
    typer.Option(
        "--stage",
        "-s",
        metavar="NAME[:key=value,...]",
        help="A stage from `lumalift stages`; repeat it to build a chain.",
    ),
]
StrengthOption = Annotated[
    float | None,
    typer.Option("--strength", metavar="NUMBER", help="Scales the whole effect; 0 changes nothing."),
]
ColorOption = Annotated[
    str | None,
    typer.Option("--color", metavar="MODE", help="Colour mode: luma, rgb-ratio, channels, hsv or lab."),
]
SmoothingOption = Annotated[
    float | None,
    typer.Option(
        "--smoothing", metavar="SECONDS", help="How slowly the look adapts; 0 treats each frame alone."
    ),
]


def path_parser(choices: str) -> Callable[[str], Path]:
    """For an option that cannot write to standard output, where `-` would become a name on disk."""

    def parse(text: str) -> Path:
        if text == "-":
            raise typer.BadParameter(f"it cannot write to standard output (-); name {choices}")
        return Path(text)

    return parse


def resolve_config(
    preset: str | None,
    config: Path | None,
    stages: Sequence[str] | None,
    strength: float | None,
    overrides: Mapping[str, object] | None = None,
) -> "Config":
    """The config that the flags describe. `overrides` has a config's shape; None means not given."""
    from lumalift.pipeline.config.load import load_config

    return load_config(
        config, preset=preset, stages=stages or None, overrides={"strength": strength, **(overrides or {})}
    )
