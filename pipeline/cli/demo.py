"""`lumalift demo`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from lumalift.pipeline.cli.listing import print_columns
from lumalift.pipeline.cli.options import (
    ConfigOption,
    PresetOption,
    StageOption,
    StrengthOption,
    path_parser,
    resolve_config,
)

OWN_FOLDER = Path("lumalift-demo")


def demo(
    folder: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="FOLDER", parser=path_parser("a folder"), help="Where the files go."
        ),
    ] = OWN_FOLDER,
    preset: PresetOption = None,
    config: ConfigOption = None,
    stage: StageOption = None,
    strength: StrengthOption = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace files in a folder other than the default one.")
    ] = False,
) -> None:
    """Generate a night scene, enhance it, and show before and after."""
    settings = resolve_config(preset, config, stage, strength)

    from lumalift.pipeline.jobs.demo import DARK, ENHANCED, PICTURE, VIDEO, run_demo

    run_demo(
        folder,
        settings,
        overwrite=overwrite or folder == OWN_FOLDER,
        announce=lambda step: print(f"{step}...", file=sys.stderr),
    )
    captions = {
        PICTURE: "before and after: open this first",
        VIDEO: "the same, moving, with sound",
        DARK: "the input",
        ENHANCED: "the output",
    }
    print_columns({str(folder / name): caption for name, caption in captions.items()})
    print("Now try your own: lumalift enhance INPUT -o OUTPUT", file=sys.stderr)
