"""What a batch will do with each file. Making a plan writes nothing."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.archive.folders import naming
from lumalift.pipeline.archive.folders.finding import find
from lumalift.pipeline.archive.folders.ledger import Ledger, Recipe, RerunRecord, Stamp, stamp_of
from lumalift.pipeline.archive.reports import facts
from lumalift.pipeline.archive.reports.model import Digest
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.jobs.inputs import pictures_in
from lumalift.pipeline.media.write.encoders import choose_encoder


class Action(Enum):
    """What is to be done with one input."""

    WRITE = auto()
    REPLACE = auto()
    SKIP = auto()
    SKIP_OUTDATED = auto()
    """Finished, but by other stage code, which may have had a fault."""
    FAIL = auto()


@dataclass(frozen=True)
class PlannedFile:
    """One input, its output, and what is to be done."""

    source: Path
    target: Path
    action: Action
    stamp: Stamp = (0, 0)
    problem: str = ""


@dataclass(frozen=True)
class Plan:
    """All that a batch will do."""

    config: Config
    recipe: Recipe
    items: list[PlannedFile]
    source: Path
    """The one input, or the folder that is mirrored."""
    target: Path
    is_folder: bool
    others: list[Path] = field(default_factory=list)
    """Files that are left alone."""
    unsupported: dict[Path, str] = field(default_factory=dict)
    """Those of `others` that are pictures all the same, each with its remedy."""


def plan_file(source: Path, target: Path, config: Config, *, overwrite: bool, report: bool = False) -> Plan:
    planner = _Planner([source], config, overwrite=overwrite, report=report)
    item = planner.item(source, target)
    if item.action is not Action.FAIL and not target.parent.is_dir():
        raise LumaliftError(f"cannot write {target}: the folder does not exist; create it or choose another")
    return Plan(config, planner.recipe, [item], source, target, is_folder=False)


def plan_folder(
    inputs: Sequence[Path], output: Path, config: Config, *, overwrite: bool, report: bool
) -> Plan:
    if output.exists() and not output.is_dir():
        raise ConfigError(f"{output} is a file, and these inputs need a folder; name one with -o")
    if any(path.is_dir() and output.exists() and path.samefile(output) for path in inputs):
        raise ConfigError(f"{output} is also an input; name another folder with -o, which may be inside it")
    found = find(inputs, output)
    sources = _without_results(found.files, output)
    if not sources and not found.unreadable:
        nothing = f"there is no video or picture in {inputs[0]}; check the name"
        raise LumaliftError(next(iter(found.unsupported.values()), nothing))
    # A name that is mistyped, or an earlier result that a pattern matched, must not shift the tree.
    kept = set(sources)
    root = naming.common_folder(
        [path for path in inputs if path.is_dir() or (path in kept and facts.files_of(path))] or inputs
    )
    missing = {path for path in sources if root and not naming.absolute(path).is_relative_to(root)}
    present = [path for path in sources if path not in missing]
    names = dict(zip(present, naming.targets(present, root, config.output.codec), strict=True))
    planner = _Planner(sources, config, overwrite=overwrite, report=report)
    items = [
        PlannedFile(path, output, Action.FAIL, problem=problem) for path, problem in found.unreadable.items()
    ]
    items += [planner.item(source, output / names.get(source, source.name)) for source in sources]
    return Plan(
        config,
        planner.recipe,
        items,
        root or inputs[0],
        output,
        is_folder=True,
        others=found.others,
        unsupported=found.unsupported,
    )


def _without_results(files: Sequence[Path], output: Path) -> list[Path]:
    """Leaves out what a batch made of the other files, and what lies in an output folder among them."""
    real = {file: Path(os.path.realpath(file)) for file in files}
    originals, folder = set(real.values()), output.resolve()
    nested = not all(path.is_relative_to(folder) for path in originals)

    def is_result(file: Path) -> bool:
        record = Ledger(file).read()
        if record is None:
            return False
        origin = Path(os.path.realpath(real[file].parent / record.file.input.path))
        return origin in originals or (nested and real[file].is_relative_to(folder))

    return [file for file in files if not is_result(file)]


class _Planner:
    """Decides each file's action, from its output and its rerun record."""

    def __init__(self, sources: Sequence[Path], config: Config, *, overwrite: bool, report: bool) -> None:
        choose_encoder(config.output, "matroska", 8)  # a wrong codec is one error, not one for each file
        self.recipe, self._overwrite, self._report = Recipe.of(config), overwrite, report
        self._inputs = set()
        for path in (*sources, *pictures_in([config])):
            with suppress(OSError):
                self._inputs |= set(map(_identity, facts.files_of(path)))

    def item(self, source: Path, target: Path) -> PlannedFile:
        try:
            if not facts.files_of(source):
                raise LumaliftError(
                    f"{source} does not exist or is not a file; check the name and the folder"
                )
            stamp = stamp_of(source)
            return PlannedFile(source, target, self._action(source, stamp, target), stamp)
        except LumaliftError as error:
            return PlannedFile(source, target, Action.FAIL, problem=str(error))
        except OSError as error:
            return PlannedFile(source, target, Action.FAIL, problem=f"{error.filename}: {error.strerror}")

    def _action(self, source: Path, stamp: Stamp, target: Path) -> Action:
        if not target.exists():
            return Action.WRITE
        if not target.is_file():
            raise LumaliftError(f"{target} is not a file; move it or choose another output")
        if _identity(target) in self._inputs:
            raise LumaliftError(f"{target} is an input, which is never overwritten; choose another output")
        ledger = Ledger(target)
        record = ledger.read()
        if record is None:
            change = "already exists"
        elif not _unchanged(target, stamp_of(target), record.file.output, record.output_stamp):
            change = "has changed since it was written"
        elif not record.recipe.same_as(self.recipe):
            change = "was made with other settings"
        elif not _unchanged(source, stamp, record.file.input, _stamp_for(source, record, ledger)):
            change = f"was not made from {source} as it is now"
        elif self._report and record.file.findings is None:
            return Action.REPLACE  # the frames' checksum is taken as they pass, so they must pass again
        elif record.file.versions.get("stages") != facts.stage_code():
            return Action.REPLACE if self._overwrite else Action.SKIP_OUTDATED
        else:
            return Action.SKIP
        if not self._overwrite:
            raise LumaliftError(f"{target} {change}; add --overwrite or choose another output")
        return Action.REPLACE


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino


def _stamp_for(source: Path, record: RerunRecord, ledger: Ledger) -> Stamp | None:
    """The input's recorded stamp, if it is this path's: recorders write many files with the same one."""
    return (
        record.input_stamp if record.file.input.path == facts.relative(source, ledger.target.parent) else None
    )


def _unchanged(path: Path, stamp: Stamp, recorded: Digest, recorded_stamp: Stamp | None) -> bool:
    """Whether a file is as recorded. One that was copied has a new time, so then its content decides."""
    if stamp == recorded_stamp:
        return True
    return stamp[0] == recorded.bytes and facts.digest(path).sha256 == recorded.sha256
