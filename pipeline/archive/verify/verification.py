"""Run a report's job again, and compare."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import starmap
from pathlib import Path
from typing import NamedTuple

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.archive.executors.base import Executor
from lumalift.pipeline.archive.executors.memory import MIN_WORKER_MEMORY, worker_memory
from lumalift.pipeline.archive.executors.scheduler import TaskGroup, schedule
from lumalift.pipeline.archive.executors.worker import Task
from lumalift.pipeline.archive.reports import facts
from lumalift.pipeline.archive.reports.model import Bounds, Digest, FileReport, Report, read_report
from lumalift.pipeline.archive.verify.rerun import Difference, Rerun, piece_starts
from lumalift.pipeline.archive.verify.restack import Restack
from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.run.runner import Progress


@dataclass(frozen=True)
class Verdict:
    """What was found of one file."""

    source: Path
    frames: int
    problems: list[str]
    """Empty if the input, the output and the frames all match."""
    frames_differ: bool
    """Whether the chain made other frames than the report's."""


class _FileCheck(NamedTuple):
    """What is known of a file before any frame is made again."""

    input_problem: str | None
    output_problem: str | None = None
    memory: int = MIN_WORKER_MEMORY
    starts: Sequence[float | None] = ()
    """When each piece begins in the output."""


class Verification:
    """A report that has been read, ready to be run again."""

    def __init__(self, path: Path, source: Path | None = None, target: Path | None = None) -> None:
        """`source` and `target` say where the job's input and output are now, if they have moved."""
        self.report: Report = read_report(path)
        if any(file.findings is None for file in self.report.files):
            raise LumaliftError(f"{path} has lost its checksums; use another copy of the report")
        self._folder = path.parent.resolve()
        self._source, self._target = source, target
        pictures = {}
        for picture in self.report.pictures:
            place = self._locate(picture.path, "", None)
            if problem := _difference("picture", place, picture):
                raise LumaliftError(f"{problem}; the job cannot be run again without it")
            pictures[picture.path] = str(place)
        try:
            self._config = load_config(facts.with_paths(self.report.config, pictures))
        except ConfigError as error:
            raise LumaliftError(f"the settings in {path} cannot be used: {error}") from None

    @property
    def frames(self) -> int:
        return sum(file.frames.read for file in self.report.files)

    def other_versions(self) -> list[str]:
        """What has changed since the report was written."""
        now = facts.versions()
        then = dict.fromkeys(pair for file in self.report.files for pair in file.versions.items())
        return [f"{name} was {old}, is {now[name]}" for name, old in then if now.get(name, old) != old]

    def other_processors(self) -> list[str]:
        """The processors that ran the job, as far as the report tells, and were unlike this one."""
        now = facts.processor()
        then = (file.processor for file in self.report.files)
        return list(dict.fromkeys(f"it was {old}, is {now}" for old in then if old and old != now))

    def run(self, executor: Executor, progress: Progress | None = None) -> list[Verdict]:
        """A verdict for each file, in the report's order."""
        verdicts: dict[int, Verdict] = {}
        reruns: dict[int, TaskGroup] = {}
        frames, frames_done = self.frames, 0

        def workflow(place: int, file: FileReport) -> Iterator[TaskGroup]:
            nonlocal frames_done
            source = self._locate(file.input.path, self.report.input, self._source)
            target = self._locate(file.output.path, self.report.output, self._target)
            checking = TaskGroup([partial(_check_files, file, source, target)])
            yield checking
            check = checking.outcomes[0].value or _FileCheck(checking.outcomes[0].error)
            reruns[place] = TaskGroup(self._reruns(file, source, target, check), check.memory)
            yield reruns[place]
            group = reruns.pop(place)
            frames_done += group.frames
            verdicts[place] = _verdict(file, source, check, group)

        for _ in schedule(executor, starmap(workflow, enumerate(self.report.files))):
            if progress:
                progress(frames_done + sum(group.frames for group in reruns.values()), frames)
        return [verdicts[place] for place in sorted(verdicts)]

    def _reruns(self, file: FileReport, source: Path, target: Path, check: _FileCheck) -> list[Task]:
        assert file.findings
        if (stack := self.report.stack) and not check.input_problem:
            decodes = not check.output_problem
            return [Restack(source.absolute(), target.absolute(), self._config, file, stack, decodes)]
        pieces = [] if check.input_problem else file.findings.checksums
        return [
            Rerun(
                source.absolute(),
                target.absolute(),
                self._config,
                recorded,
                opening=pieces[0].bounds or Bounds(),
                decodes=not check.output_problem,
                start_in_output=None if check.output_problem else check.starts[number],
            )
            for number, recorded in enumerate(pieces)
        ]

    def _locate(self, stored: str, stored_root: str, root: Path | None) -> Path:
        if root is not None and Path(stored).is_relative_to(stored_root):
            return root / Path(stored).relative_to(stored_root)
        return Path(facts.relative(os.path.normpath(self._folder / stored), Path.cwd()))


def _check_files(file: FileReport, source: Path, target: Path, _: Progress) -> _FileCheck:
    """A task that compares the input and the output with their checksums."""
    check = _FileCheck(
        _difference("input", source, file.input),
        _difference("output", target, file.output),
        worker_memory(str(source)),
    )
    if check.output_problem:
        return check
    assert file.findings
    try:
        starts = piece_starts(target, file.findings.checksums)
        if len(starts) < len(file.findings.checksums):
            raise LumaliftError("it has too few")
    except LumaliftError as error:
        return check._replace(output_problem=f"the output does not hold the enhanced frames: {error}")
    return check._replace(starts=starts)


def _verdict(file: FileReport, source: Path, check: _FileCheck, reruns: TaskGroup) -> Verdict:
    """Of the pieces that differ, only the first is named."""
    outcomes = [reruns.outcomes[place] for place in sorted(reruns.outcomes)]
    differences = [each.value or Difference(str(each.error)) for each in outcomes if each.value or each.error]
    problems = [problem for problem in (check.input_problem, check.output_problem) if problem]
    problems += [difference.text for difference in differences[:1]]
    return Verdict(source, file.frames.read, problems, any(each.in_frames for each in differences))


def _difference(role: str, path: Path, recorded: Digest) -> str | None:
    if not facts.files_of(path):
        hint = "" if role == "picture" else f"; if it has moved, say where with --{role}"
        return f"the {role} {path} is missing{hint}"
    found = facts.digest(path)
    if found.sha256 == recorded.sha256:
        return None
    if found.bytes != recorded.bytes:
        return f"the {role} {path} differs: it has {found.bytes:,} bytes, and had {recorded.bytes:,}"
    return f"the {role} {path} differs: its SHA-256 is {found.sha256}, and was {recorded.sha256}"
