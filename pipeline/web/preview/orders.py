"""What the Enhance and Stack buttons run: the commands' own jobs, with results in the preview's folder."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from lumalift.pipeline import flags
from lumalift.pipeline.archive.folders.naming import targets
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.jobs.file import enhance_file
from lumalift.pipeline.jobs.stack import stack_file
from lumalift.pipeline.messages import counted
from lumalift.pipeline.run.runner import Progress
from lumalift.pipeline.web.preview.command_line import as_flags
from lumalift.pipeline.web.preview.marks import Marks
from lumalift.pipeline.web.preview.naming import safe_stem, stretch_label, unused_paths
from lumalift.stages.chain import StageSpec
from lumalift.stages.geometry.crop import CropParams
from lumalift.stages.regions import Shape

_SHARED_FLAGS = flags.LOOK + flags.SPAN + flags.JPEG + flags.FILE_INPUT
_ENHANCE_FLAGS = _SHARED_FLAGS + flags.SMOOTHING + flags.ENCODING
_STACK_FLAGS = _SHARED_FLAGS + flags.SDR


@dataclass(frozen=True)
class Order:
    """A job that is ready to run."""

    kind: str
    target: Path
    config: Config
    config_file: Path | None
    """Where the command expects `config`, if flags cannot say it."""
    command: list[str]
    run: Callable[[Progress], str]
    """Returns a few words on the result."""


def enhance_order(source: Path, folder: Path, config: Config, marks: Marks) -> Order:
    config = marks.applied_to(config)
    suffix = targets([source], source.parent, config.output.codec)[0].suffix
    stem = f"{safe_stem(source.stem)}{stretch_label(marks)}-enhanced"
    target, spare = unused_paths(folder, stem, [suffix, ".yaml"])

    def run(progress: Progress) -> str:
        result = enhance_file(source, target, config, progress=progress)
        frames = [counted(result.frames_written, "frame")] if result.frames_written > 1 else []
        return "; ".join([*frames, *result.warnings])

    config_file, words = _settings(config, _ENHANCE_FLAGS, spare)
    command = ["lumalift", "enhance", str(source), "-o", str(target), *words]
    return Order("enhance", target, config, config_file, command, run)


def stack_order(
    source: Path, folder: Path, config: Config, marks: Marks, region: tuple[int, int, int, int] | None
) -> Order:
    """`region`, in displayed pixels, is both held still and cut out."""
    config, shape, region_words = marks.applied_to(config), None, []
    if region:
        shape, region_words = Shape(rect=region), ["--region", ",".join(map(str, region))]
        rest = (spec for spec in config.stages if not isinstance(spec.params, CropParams))
        config = config.model_copy(update={"stages": (StageSpec("crop", CropParams(rect=region)), *rest)})
    stem = f"{safe_stem(source.stem)}{stretch_label(marks)}-stacked"
    target, spare = unused_paths(folder, stem, [".png", ".yaml"])

    def run(progress: Progress) -> str:
        warnings: list[str] = []
        stacked = stack_file(
            str(source), target, config, region=shape, progress=progress, warn=warnings.append
        )
        return "; ".join([f"{counted(stacked.used, 'frame')} averaged", *warnings])

    config_file, words = _settings(config, _STACK_FLAGS, spare)
    command = ["lumalift", "stack", str(source), "-o", str(target), *region_words, *words]
    return Order("stack", target, config, config_file, command, run)


def _settings(config: Config, offered: Sequence[flags.Flag], spare: Path) -> tuple[Path | None, list[str]]:
    words = as_flags(config, offered)
    return (None, words) if words else (spare, ["-c", str(spare)])
