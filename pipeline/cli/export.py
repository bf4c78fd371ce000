"""`lumalift export`"""

from pathlib import Path
from typing import Annotated

from lumalift.pipeline.cli.config_flags import ConfigFlags
from lumalift.pipeline.cli.options import (
    OUTPUT,
    AtOption,
    InputArgument,
    OverwriteOption,
    QuietOption,
    option,
    parse_time,
    path_option,
    switch,
)
from lumalift.pipeline.cli.progress import say
from lumalift.pipeline.flags import ENHANCING, FILE_INPUT

_SIZE_3D, _SIZE_1D = 65, 1021
"""The 1D table has a node on every 8-bit level and three between."""
_MAX_SIZE = 129
_1D_HELP = "Write a 1D table: exact for grey pictures and --color channels."
_SKIP_HELP = "Leave out stages that no LUT can hold, such as clahe."


def export(
    source: InputArgument,
    *,
    output: Annotated[Path, path_option(OUTPUT, "FILE", "The .cube file to write.", wanted="a .cube file")],
    at: AtOption = None,
    size: Annotated[int, option("--size", "NODES", "A 3D table's side.", min=2, max=_MAX_SIZE)] = _SIZE_3D,
    per_channel: Annotated[bool, switch("--1d", _1D_HELP)] = False,
    skip_local: Annotated[bool, switch("--skip-local", _SKIP_HELP)] = False,
    flags: Annotated[ConfigFlags, ENHANCING, FILE_INPUT],
    overwrite: OverwriteOption = False,
    quiet: QuietOption = False,
) -> None:
    """Save the look of one moment as a .cube LUT for an editor, a player or FFmpeg."""
    time, settings = parse_time("--at", at), flags.load()

    from lumalift.pipeline.jobs.export import export_lut
    from lumalift.pipeline.messages import clock_time

    done = export_lut(
        source,
        output,
        settings,
        at=time,
        size=_SIZE_1D if per_channel else size,
        per_channel=per_channel,
        skip_local=skip_local,
        overwrite=overwrite,
    )
    what = "this picture" if done.time is None else f"the frame at {clock_time(done.time)}"
    say(f"Wrote {output}; on {what} it is off by {done.mean_error:.1f} of 255 levels on average", quiet=quiet)
