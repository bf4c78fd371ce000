"""`lumalift presets`."""

from typing import Annotated

import typer

from lumalift.pipeline.cli.listing import print_columns


def presets(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The preset to print.")] = None,
) -> None:
    """List the presets, or print one as YAML to start a config from."""
    from lumalift.pipeline.config.load import find_preset
    from lumalift.pipeline.config.presets import preset_files, preset_summary
    from lumalift.pipeline.config.tree import Place

    if name is None:
        print_columns({preset: preset_summary(path) for preset, path in preset_files().items()})
    else:
        print(find_preset(name, Place()).read_text(encoding="utf-8"), end="")
