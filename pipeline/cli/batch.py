"""`lumalift enhance` with folders, pieces, a cluster or a report."""

import logging
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import typer

from lumalift.errors import ConfigError
from lumalift.pipeline.archive.executors.base import Executor
from lumalift.pipeline.archive.executors.cluster import ClusterExecutor
from lumalift.pipeline.archive.executors.local import LocalExecutor
from lumalift.pipeline.archive.folders.batch import Batch, BatchProgress
from lumalift.pipeline.archive.folders.job import Failed, Finished, Resumed
from lumalift.pipeline.archive.folders.ledger import Ledger
from lumalift.pipeline.archive.folders.plan import Action, Plan, PlannedFile, plan_file, plan_folder
from lumalift.pipeline.archive.reports.reporter import Reporter
from lumalift.pipeline.archive.task import FileTask, TaskResult, enhance_whole
from lumalift.pipeline.cli.progress import batch_bar, faults, printable, progress_bar, say
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.media.names import STANDARD_STREAM, Pattern
from lumalift.pipeline.media.write.errors import explaining_write_errors
from lumalift.pipeline.media.write.files import output_suffix
from lumalift.pipeline.media.write.video import MUXERS
from lumalift.pipeline.messages import counted, log_warning

_VERBS = {
    Action.WRITE: "write",
    Action.REPLACE: "replace",
    Action.SKIP: "finished",
    Action.SKIP_OUTDATED: "outdated",
    Action.FAIL: "refuse",
}
_SKIPS = Action.SKIP, Action.SKIP_OUTDATED
_FAILURES_NAMED = 5


@dataclass(frozen=True)
class Options:
    jobs: int | None
    split: float | None
    scheduler: str | None
    report: Path | None
    dry_run: bool
    overwrite: bool
    quiet: bool


def enhance_many(sources: Sequence[str], output: str, config: Config, options: Options) -> None:
    refuse_streams([*sources, output])
    inputs = list(map(Path, sources))
    plan = plan_folder(inputs, Path(output), config, overwrite=options.overwrite, report=bool(options.report))
    _carry_out(plan, options)


def enhance_one(source: str, output: str, config: Config, options: Options) -> None:
    refuse_streams([source, output])
    is_video, in_pieces = output_suffix(output) in MUXERS, bool(options.split)
    if in_pieces and not is_video and (not options.scheduler or Pattern.parse(output)):
        raise ConfigError(f"only video can be written in pieces; end the output in {' '.join(MUXERS)}")
    if in_pieces or options.dry_run:
        plan = plan_file(
            Path(source), Path(output), config, overwrite=options.overwrite, report=bool(options.report)
        )
        _carry_out(plan, options)
        return
    assert options.report
    paths, began = (Path(source), Path(output)), time.perf_counter()
    reporter = Reporter(options.report, *paths, config, paths[:1], overwrite=options.overwrite)
    with progress_bar(paths[0].name, hidden=options.quiet) as progress:
        task = FileTask(source, output, config, reporter.samples)
        done = enhance_whole(task, progress, overwrite=options.overwrite)
    say(_wrote(paths[1], done, f" in {time.perf_counter() - began:.1f} s"), quiet=options.quiet)
    reporter.add(0, *paths, done)
    _write_report(reporter, options)


def refuse_streams(names: Sequence[str]) -> None:
    for name in names:
        if name == STANDARD_STREAM or Path(name).is_fifo() or Path(name).is_char_device():
            raise ConfigError("folders, --split, --report and --dry-run need files, not pipes; name a file")
        if "://" in name and not Path(name).exists():  # not repeated, as it may hold a password
            raise ConfigError("one of the names is a network address; name local files and folders")


def _wrote(target: Path, done: TaskResult, duration: str = "") -> str:
    frames = done.file.frames
    line = f"Wrote {counted(frames.written, 'frame')} to {target}{duration}"
    return line + faults(frames.repaired, frames.lost)


def _write_report(reporter: Reporter, options: Options) -> None:
    reporter.write()
    say(f"Wrote {reporter.json} and {reporter.page}", quiet=options.quiet)


def _list(plan: Plan) -> None:
    for item in plan.items:
        print(printable(f"{_VERBS[item.action]:<9}{item.problem or f'{item.source} -> {item.target}'}"))
    for path in plan.others:
        reason = plan.unsupported.get(path, f"{path}: not a video or a picture")
        print(printable(f"{'ignore':<9}{reason}"))


def _carry_out(plan: Plan, options: Options) -> None:
    if options.dry_run:
        _list(plan)
        raise typer.Exit(any(item.action is Action.FAIL for item in plan.items))
    began = time.perf_counter()
    if plan.is_folder:
        with explaining_write_errors(plan.target):
            plan.target.mkdir(parents=True, exist_ok=True)
    tally = _Tally(plan, options)
    if tally.waiting:
        _run(plan, options, tally)
    if outdated := sum(item.action is Action.SKIP_OUTDATED for item in plan.items):
        log_warning(
            f"kept {counted(outdated, 'output')} that another version of the stages made; "
            "add --overwrite to redo such outputs, or --dry-run to list them"
        )
    if plan.unsupported:
        first = next(iter(plan.unsupported.values()))
        log_warning(
            f"left out {counted(len(plan.unsupported), 'picture')} that cannot be read; the first: {first}"
        )
    if plan.is_folder or plan.items[0].action in _SKIPS:
        say(tally.summary(time.perf_counter() - began), quiet=options.quiet)
    if tally.reporter and (plan.is_folder or not tally.failed):
        _write_report(tally.reporter, options)
    if tally.failed:
        raise typer.Exit(1)


def _run(plan: Plan, options: Options, tally: "_Tally") -> None:
    executor: Executor = (
        ClusterExecutor(options.scheduler) if options.scheduler else LocalExecutor(options.jobs)
    )
    batch = Batch(
        plan, executor, split=options.split, samples=tally.reporter.samples if tally.reporter else 0
    )
    done = 0
    try:
        with executor, batch_bar(plan.source.name, tally.waiting, hidden=options.quiet) as show:
            for event in batch.run():
                done += isinstance(event, Finished | Failed)
                if isinstance(event, BatchProgress):
                    show(event.share, done, event.frames)
                else:
                    tally.add(event)
    except KeyboardInterrupt:
        log_warning("interrupted; the same command goes on from what is finished")
        raise
    finally:
        batch.tidy()


class _Tally:
    """Tells of each file as it ends, and keeps the count and the report."""

    def __init__(self, plan: Plan, options: Options) -> None:
        self._plan, self._options = plan, options
        self._places = {item: place for place, item in enumerate(plan.items)}
        self._counts = Counter[str]()
        self.failed: list[PlannedFile] = []
        self.waiting = 0
        self.reporter = None
        if options.report:
            inputs = [item.source for item in plan.items]
            self.reporter = Reporter(
                options.report, plan.source, plan.target, plan.config, inputs, overwrite=options.overwrite
            )
        for item in plan.items:
            if item.action is Action.FAIL:
                self.add(Failed(item, item.problem))
            elif item.action in _SKIPS:
                self._skip(item)
            else:
                self.waiting += 1

    def _skip(self, item: PlannedFile) -> None:
        self._counts["skipped"] += 1
        ledger = Ledger(item.target)
        ledger.tidy()
        if self.reporter and (record := ledger.read()):
            self.reporter.add(
                self._places[item], item.source, item.target, TaskResult(record.file, record.samples)
            )

    def add(self, event: Finished | Failed | Resumed) -> None:
        item, place = event.item, self._places[event.item]
        if isinstance(event, Resumed):
            say(
                f"Resuming {item.source}: {event.finished_pieces} of {event.pieces} pieces are done",
                quiet=self._options.quiet,
            )
        elif isinstance(event, Failed):
            self.failed.append(item)
            logging.getLogger("lumalift").error("%s", event.error)
            if self.reporter:
                self.reporter.add_failure(place, item.source, event.error)
        else:
            self._counts.update(written=1, damaged=1 if event.result.file.gaps else 0)
            say(_wrote(item.target, event.result), quiet=self._options.quiet)
            if self.reporter:
                self.reporter.add(place, item.source, item.target, event.result)

    def summary(self, seconds: float) -> str:
        counts, others = self._counts, self._plan.others
        parts = [f"Wrote {counted(counts['written'], 'file')} to {self._plan.target} in {seconds:.1f} s"]
        if counts["damaged"]:
            parts.append(f"{counts['damaged']} of them from damaged input")
        if counts["skipped"]:
            parts.append(f"skipped {counts['skipped']} already finished")
        if others:
            parts.append(f"ignored {counted(len(others), 'other file')} (see --dry-run)")
        if self.failed:
            names = [str(item.source) for item in self.failed[:_FAILURES_NAMED]]
            if len(self.failed) > _FAILURES_NAMED:
                names.append("...")
            parts.append(f"{len(self.failed)} failed: {', '.join(names)}")
        return "; ".join(parts)
