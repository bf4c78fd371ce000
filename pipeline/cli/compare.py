"""`lumalift compare`"""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from lumalift.errors import ConfigError
from lumalift.pipeline.cli.config_flags import ConfigFlags
from lumalift.pipeline.cli.options import (
    OUTPUT,
    AtOption,
    InputArgument,
    OverwriteOption,
    QuietOption,
    option,
    parse_time,
)
from lumalift.pipeline.cli.progress import progress_bar, say
from lumalift.pipeline.flags import ENCODING, FILE_INPUT, JPEG, LOOK, SMOOTHING, SPAN, STAGE_SYNTAX

if TYPE_CHECKING:
    from lumalift.pipeline.jobs.compare import Candidate

_DEFAULT_STAGES = {"sheet": ("pae", "clahe", "plip", "acedp"), "side": ("pae", "clahe"), "split": ()}
"""Shown after the default preset."""
_MAX_CANDIDATES = 35
_OUTPUT_HELP = (
    "A sheet (.png .jpg .tif .pdf .svg) or a video (.mp4 .mkv .mov .webm .y4m). "
    "By default NAME-compare.png or .mp4, in this folder."
)
_STAGE_HELP = "A stage to show on its own; repeat it. A + makes a chain, as in gamma+clahe."
_LABEL_HELP = "Rename the results in turn: presets, configs, stages."
_LAYOUT_HELP = "For a video: whole pictures (side, the default), or a strip of each."


def compare(
    source: InputArgument,
    *,
    output: Annotated[str | None, option(OUTPUT, "OUTPUT", _OUTPUT_HELP)] = None,
    presets: Annotated[
        list[str] | None, option("--preset -p", "NAME", "A preset to show; repeat it.")
    ] = None,
    configs: Annotated[
        list[Path] | None, option("--config -c", "FILE", "A config to show; repeat it.")
    ] = None,
    stages: Annotated[list[str] | None, option("--stage -s", STAGE_SYNTAX, _STAGE_HELP)] = None,
    labels: Annotated[list[str] | None, option("--label", "TEXT", _LABEL_HELP)] = None,
    layout: Annotated[Literal["side", "split"] | None, option("--layout", None, _LAYOUT_HELP)] = None,
    at: AtOption = None,
    flags: Annotated[ConfigFlags, SPAN, LOOK, SMOOTHING, ENCODING, JPEG, FILE_INPUT],
    overwrite: OverwriteOption = False,
    quiet: QuietOption = False,
) -> None:
    """Show the original beside several stages or presets, as a contact sheet or a video."""
    from lumalift.pipeline.config.presets import DEFAULT_PRESET
    from lumalift.pipeline.figures.kinds import DRAWN_SUFFIXES, checked_suffix
    from lumalift.pipeline.media.write.files import WRITABLE_SUFFIXES

    for_video = flags.has_any(SPAN) or layout is not None
    if output is None:
        output = f"{'stdin' if source == '-' else Path(source).stem}-compare.{'mp4' if for_video else 'png'}"
    is_sheet = Path(output).suffix.lower() in DRAWN_SUFFIXES
    if not is_sheet and output != "-":
        checked_suffix(Path(output), [*dict.fromkeys(DRAWN_SUFFIXES + WRITABLE_SUFFIXES)])
    if is_sheet and for_video:
        raise ConfigError("a sheet shows one moment, set with --at; for a stretch write a video: -o both.mp4")
    if not is_sheet and at is not None:
        raise ConfigError("--at is for a sheet, such as -o sheet.png; a video takes --start and --end")
    time, layout = parse_time("--at", at), layout or "side"
    if not (presets or configs or stages):
        presets, stages = [DEFAULT_PRESET], list(_DEFAULT_STAGES["sheet" if is_sheet else layout])
    candidates = _candidates(presets or [], configs or [], stages or [], labels or [], flags)

    from lumalift.pipeline.jobs.compare import compare_sheet, compare_video

    if is_sheet:
        compare_sheet(source, Path(output), candidates, at=time, overwrite=overwrite)
    else:
        with progress_bar(Path(source).name, hidden=quiet) as progress:
            compare_video(source, output, candidates, layout=layout, overwrite=overwrite, progress=progress)
    say(f"Wrote {'standard output' if output == '-' else output}", quiet=quiet)


def _candidates(
    presets: list[str], configs: list[Path], stages: list[str], labels: list[str], flags: ConfigFlags
) -> list["Candidate"]:
    from lumalift.pipeline.jobs.compare import Candidate

    count = len(presets) + len(configs) + len(stages)
    if count > _MAX_CANDIDATES:
        raise ConfigError(f"{count} results are too many to show at once; give at most {_MAX_CANDIDATES}")
    if len(labels) > count:
        raise ConfigError(f"there are more labels ({len(labels)}) than results ({count}); remove a --label")
    candidates = [Candidate(f"{name} preset", flags.load(preset=name)) for name in presets]
    candidates += [Candidate(path.name, flags.load(config=path)) for path in configs]
    candidates += [Candidate(text, flags.load(stages=_chain(text))) for text in stages]
    for index, label in enumerate(labels):
        candidates[index] = candidates[index]._replace(label=label)
    return candidates


def _chain(text: str) -> list[str]:
    """The stages that + joins. After parameters a name must follow it, as a number or a path may hold one."""
    from lumalift.stages.catalog import stage_types

    names = "|".join(map(re.escape, stage_types()))
    return re.split(rf"\s*\+\s*(?=(?:{names})\s*(?:[:+]|$))" if ":" in text else r"\s*\+\s*", text)
