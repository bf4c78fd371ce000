"""`lumalift demo`."""

from pathlib import Path
from typing import Annotated

from lumalift.pipeline.cli.config_flags import ConfigFlags
from lumalift.pipeline.cli.listing import print_columns
from lumalift.pipeline.cli.options import OUTPUT, OverwriteOption, QuietOption, path_option
from lumalift.pipeline.cli.progress import say
from lumalift.pipeline.flags import ENHANCING

OWN_FOLDER = Path("lumalift-demo")


def demo(
    *,
    folder: Annotated[
        Path, path_option(OUTPUT, "FOLDER", "Where the files go.", wanted="a folder")
    ] = OWN_FOLDER,
    flags: Annotated[ConfigFlags, ENHANCING],
    overwrite: OverwriteOption = False,
    quiet: QuietOption = False,
) -> None:
    """Generate a night scene, enhance it, and show before and after."""
    settings = flags.load()

    from lumalift.pipeline.jobs.demo import DARK, ENHANCED, PICTURE, VIDEO, run_demo

    overwrite = overwrite or folder == OWN_FOLDER
    run_demo(folder, settings, overwrite=overwrite, announce=lambda step: say(f"{step}...", quiet=quiet))
    captions = {
        PICTURE: "before and after: open this first",
        VIDEO: "the same, moving, with sound",
        DARK: "the input",
        ENHANCED: "the output",
    }
    if not quiet:
        print_columns({str(folder / name): caption for name, caption in captions.items()})
        say("Now try your own: lumalift enhance INPUT -o OUTPUT")
