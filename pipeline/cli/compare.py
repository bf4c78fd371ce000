"""`lumalift compare`"""

import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from lumalift.errors import ConfigError
from lumalift.pipeline.cli.options import ColorOption, SmoothingOption, StrengthOption, resolve_config
from lumalift.pipeline.cli.progress import printable, progress_bar
from lumalift.pipeline.cli.signals import stop_as_on_ctrl_c
from lumalift.pipeline.cli.study_options import (
    AtOption,
    EndOption,
    InputArgument,
    InputFpsOption,
    InputRangeOption,
    OverwriteOption,
    QuietOption,
    StartOption,
    moment_in_seconds,
)

if TYPE_CHECKING:
    from lumalift.pipeline.jobs.compare import Candidate

_DEFAULT_STAGES = {"sheet": ("pae", "clahe", "plip", "acedp"), "side": ("pae", "clahe"), "split": ()}
"""Shown after the default preset."""
_MOST_CANDIDATES = 35


def compare(
    source: InputArgument,
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUTPUT",
            help="A sheet (.png .jpg .tif .pdf .svg) or a video (.mp4 .mkv .mov .webm .y4m). "
            "By default NAME-compare.png or .mp4, in this folder.",
        ),
    ] = None,
    preset: Annotated[
        list[str] | None, typer.Option("--preset", "-p", metavar="NAME", help="A preset to show; repeat it.")
    ] = None,
    config: Annotated[
        list[Path] | None, typer.Option("--config", "-c", metavar="FILE", help="A config to show; repeat it.")
    ] = None,
    stage: Annotated[
        list[str] | None,
        typer.Option(
            "--stage",
            "-s",
            metavar="NAME[:key=value,...]",
            help="A stage to show on its own; repeat it. A + makes a chain, as in gamma+clahe.",
        ),
    ] = None,
    label: Annotated[
        list[str] | None,
        typer.Option("--label", metavar="TEXT", help="Rename the results in turn: presets, configs, stages."),
    ] = None,
    strength: StrengthOption = None,
    color: ColorOption = None,
    smoothing: SmoothingOption = None,
    at: AtOption = None,
    start: StartOption = None,
    end: EndOption = None,
    layout: Annotated[
        Literal["side", "split"] | None,
        typer.Option("--layout", help="For a video: whole pictures (side, the default), or a strip of each."),
    ] = None,
    input_fps: InputFpsOption = None,
    input_range: InputRangeOption = None,
    overwrite: OverwriteOption = False,
    quiet: QuietOption = False,
) -> None:
    """Show the original beside several stages or presets, as a contact sheet or a video."""
    from lumalift.pipeline.config.presets import DEFAULT_PRESET
    from lumalift.pipeline.figures.kinds import DRAWN_SUFFIXES, checked_suffix
    from lumalift.pipeline.media.write.files import WRITABLE_SUFFIXES

    for_video = any(given is not None for given in (start, end, layout))
    if output is None:
        output = f"{'stdin' if source == '-' else Path(source).stem}-compare.{'mp4' if for_video else 'png'}"
    is_sheet = Path(output).suffix.lower() in DRAWN_SUFFIXES
    if not is_sheet and output != "-":
        checked_suffix(Path(output), [*dict.fromkeys(DRAWN_SUFFIXES + WRITABLE_SUFFIXES)])
    if is_sheet and for_video:
        raise ConfigError("a sheet shows one moment, set with --at; for a stretch write a video: -o both.mp4")
    if not is_sheet and at is not None:
        raise ConfigError("--at is for a sheet, such as -o sheet.png; a video takes --start and --end")
    time, layout = moment_in_seconds(at), layout or "side"
    if not (preset or config or stage):
        preset, stage = [DEFAULT_PRESET], list(_DEFAULT_STAGES["sheet" if is_sheet else layout])
    reading = {"start": start, "end": end, "fps": input_fps, "range": input_range}
    overrides = {"color": color, "smoothing": smoothing, "input": reading}
    candidates = _candidates(preset or (), config or (), stage or (), label or (), strength, overrides)

    from lumalift.pipeline.jobs.compare import compare_sheet, compare_video

    stop_as_on_ctrl_c()
    if is_sheet:
        compare_sheet(source, Path(output), candidates, at=time, overwrite=overwrite)
    else:
        with progress_bar(Path(source).name, hidden=quiet) as progress:
            compare_video(source, output, candidates, layout=layout, overwrite=overwrite, progress=progress)
    if not quiet:
        print(f"Wrote {'standard output' if output == '-' else printable(output)}", file=sys.stderr)


def _candidates(
    presets: Sequence[str],
    configs: Sequence[Path],
    stages: Sequence[str],
    labels: Sequence[str],
    strength: float | None,
    overrides: Mapping[str, object],
) -> list["Candidate"]:
    from lumalift.pipeline.jobs.compare import Candidate

    count = len(presets) + len(configs) + len(stages)
    if count > _MOST_CANDIDATES:
        raise ConfigError(f"{count} results are too many to show at once; give at most {_MOST_CANDIDATES}")
    if len(labels) > count:
        raise ConfigError(f"there are more labels ({len(labels)}) than results ({count}); remove a --label")
    candidates = [
        *(
            Candidate(f"{name} preset", resolve_config(name, None, None, strength, overrides))
            for name in presets
        ),
        *(Candidate(path.name, resolve_config(None, path, None, strength, overrides)) for path in configs),
        *(Candidate(text, resolve_config(None, None, _chain(text), strength, overrides)) for text in stages),
    ]
    for index, label in enumerate(labels):
        candidates[index] = candidates[index]._replace(label=label)
    return candidates


def _chain(text: str) -> list[str]:
    """After parameters, only a + before a stage's name joins, so that numbers and file names may hold one."""
    from lumalift.stages.catalog import stage_types

    names = "|".join(map(re.escape, stage_types()))
    return re.split(rf"\s*\+\s*(?=(?:{names})\s*(?:[:+]|$))" if ":" in text else r"\s*\+\s*", text)
