"""Run a report's job again, and compare."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.archive.executors.base import Executor
from lumalift.pipeline.archive.executors.worker import Advanced, Outcome
from lumalift.pipeline.archive.reports import facts
from lumalift.pipeline.archive.reports.model import Bounds, Digest, FileReport, Report, read_report
from lumalift.pipeline.archive.verify.rerun import Difference, Rerun, piece_starts
from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.run.runner import Progress


@dataclass(frozen=True)
class Verdict:
    source: Path
    frames: int
    problems: list[str]
    """Empty if the input, the output and the frames all match."""
    frames_differ: bool
    """Whether the chain made other frames than the report's."""


class Verification:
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

    def run(self, executor: Executor, progress: Progress | None = None) -> Iterator[Verdict]:
        """A verdict for each file, in the report's order."""
        paths = [
            (
                self._locate(file.input.path, self.report.input, self._source),
                self._locate(file.output.path, self.report.output, self._target),
            )
            for file in self.report.files
        ]
        files = list(zip(self.report.files, paths, strict=True))
        checks = [executor.submit(partial(_check_files, file, *pair)) for file, pair in files]
        results = _Results(executor, progress, self.frames)
        problems, reruns = [], []
        for check, (file, (source, target)) in zip(checks, files, strict=True):
            outcome = results.wait_for(check)
            of_input, of_output, starts = outcome.value or (outcome.error, None, [])
            problems.append([problem for problem in (of_input, of_output) if problem])
            assert file.findings
            pieces = [] if of_input else file.findings.checksums
            tasks = [
                Rerun(
                    source.absolute(),
                    target.absolute(),
                    self._config,
                    recorded,
                    opening=pieces[0].bounds or Bounds(),
                    decodes=not of_output,
                    start_in_output=None if of_output else starts[number],
                )
                for number, recorded in enumerate(pieces)
            ]
            reruns.append([executor.submit(task) for task in tasks])
        for (file, (source, _)), found, numbers in zip(files, problems, reruns, strict=True):
            differences = [
                Difference(each.error) if each.error else each.value
                for each in map(results.wait_for, numbers)
                if each.error or each.value
            ]
            found += [difference.text for difference in differences[:1]]
            yield Verdict(source, file.frames.read, found, any(each.in_frames for each in differences))

    def _locate(self, stored: str, stored_root: str, root: Path | None) -> Path:
        if root is not None and Path(stored).is_relative_to(stored_root):
            return root / Path(stored).relative_to(stored_root)
        return Path(facts.relative(os.path.normpath(self._folder / stored), Path.cwd()))


class _Results:
    """Hands out outcomes in any order, and tells of progress meanwhile."""

    def __init__(self, executor: Executor, progress: Progress | None, frames: int) -> None:
        self._executor, self._progress, self._frames = executor, progress, frames
        self._outcomes: dict[int, Outcome] = {}
        self._done: dict[int, int] = {}

    def wait_for(self, wanted: int) -> Outcome:
        while wanted not in self._outcomes:
            number, news = self._executor.next_event()
            if isinstance(news, Advanced):
                self._done[number] = news.done
            else:
                self._outcomes[number] = news
            if self._progress:
                self._progress(sum(self._done.values()), self._frames)
        return self._outcomes.pop(wanted)


def _check_files(
    file: FileReport, source: Path, target: Path, _: Progress
) -> tuple[str | None, str | None, list[float | None]]:
    """What is wrong with the input and with the output, and when each piece begins in the output."""
    of_input, of_output = _difference("input", source, file.input), _difference("output", target, file.output)
    if of_output:
        return of_input, of_output, []
    assert file.findings
    try:
        starts = piece_starts(target, file.findings.checksums)
    except LumaliftError as error:
        return of_input, f"the output does not hold the enhanced frames: {error}", []
    if len(starts) < len(file.findings.checksums):
        of_output = "the output does not hold the enhanced frames: it has too few"
    return of_input, of_output, starts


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
