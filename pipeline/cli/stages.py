"""`lumalift stages`."""

from typing import Annotated

import typer

from lumalift.pipeline.cli.listing import print_columns


def stages(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The stage to explain.")] = None,
) -> None:
    """List the stages, or explain one and its parameters."""
    from lumalift.pipeline.config.describe import settings_of
    from lumalift.pipeline.config.spelling import find_name
    from lumalift.pipeline.config.tree import Place
    from lumalift.stages.catalog import stage_types

    known = dict(sorted(stage_types().items()))
    if name is None:
        print_columns({entry.name: entry.summary for entry in known.values()})
        return
    entry = known[find_name("stage", name, known, Place())]
    print(f"{entry.name}: {entry.doc}\n\nParameters:")
    rows = {
        setting.name: f"{setting.description}\n({setting.allowed}; {setting.when_absent})"
        for setting in settings_of(entry.params)
    }
    print_columns(rows, indent="  ")
