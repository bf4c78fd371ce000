"""Gather what a job did with each file, and write it as JSON and as a page."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.archive.reports import facts
from lumalift.pipeline.archive.reports.model import (
    STACK_VERSION,
    VERSION,
    Failure,
    FileReport,
    Report,
    Sample,
    Stack,
    read_report,
)
from lumalift.pipeline.archive.reports.page import page_bytes
from lumalift.pipeline.archive.reports.page_check import page_checksum
from lumalift.pipeline.archive.task import TaskResult
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.jobs.inputs import pictures_in
from lumalift.pipeline.jobs.whole_file import whole_file
from lumalift.pipeline.media.write.destination import SingleFile
from lumalift.pipeline.media.write.errors import explaining_write_errors

_SAMPLES_OF_ONE_FILE, _SAMPLES_AMONG_MANY = 4, 1
_MAX_SAMPLES = 300
"""Keeps the page of a large archive under some 20 MB."""


def json_path(name: Path) -> Path:
    """The path of a report's JSON. Either of its two files stands for it, and so does their stem."""
    if name.name in ("", ".."):
        raise ConfigError(f"{name} is a folder; name the report's file, such as report.json")
    if name.suffix.lower() == ".json":
        return name
    return name.with_suffix(".json") if name.suffix.lower() == ".html" else Path(f"{name}.json")


class Reporter:
    """Collects each file's result or failure, and writes the report."""

    def __init__(
        self,
        name: Path,
        source: Path,
        target: Path,
        config: Config,
        inputs: Sequence[Path],
        *,
        overwrite: bool,
    ) -> None:
        """A name that cannot be used is refused here, before any work."""
        self.json = json_path(name)
        self.page = self.json.with_suffix(".html")
        self._source, self._target, self._config = source, target, config
        self._pictures = [facts.digest(path) for path in pictures_in([config])]
        self._files: dict[int, tuple[FileReport, list[Sample]]] = {}
        self._failed: dict[int, Failure] = {}
        self._samples_kept = 0
        self.samples = _SAMPLES_OF_ONE_FILE if len(inputs) == 1 else _SAMPLES_AMONG_MANY
        overwrite = overwrite or self._is_of_an_earlier_run()
        protected = [file for path in inputs for file in facts.files_of(path)]
        for path in (self.json, self.page):
            with explaining_write_errors(path):
                SingleFile(path, protected, overwrite=overwrite).discard()

    def _is_of_an_earlier_run(self) -> bool:
        """The same command can be run again, to go on with a folder."""
        with suppress(LumaliftError):
            earlier = read_report(self.json)
            paths = self._relative(self._source), self._relative(self._target)
            return self._target.is_dir() and (earlier.input, earlier.output) == paths
        return False

    def _relative(self, path: str | Path) -> str:
        return facts.relative(path, self.json.parent)

    def add(self, place: int, source: Path, target: Path, done: TaskResult) -> None:
        """`place` orders the files, whichever finishes first."""
        samples = done.samples[: self.samples] if self._samples_kept < _MAX_SAMPLES else []
        self._samples_kept += len(samples)
        self._files[place] = done.file.renamed(self._relative(source), self._relative(target)), samples

    def add_failure(self, place: int, source: Path, error: str) -> None:
        self._failed[place] = Failure(input=self._relative(source), error=error)

    def write(self, stack: Stack | None = None) -> None:
        files = [self._files[place] for place in sorted(self._files)]
        paths = {picture.path: self._relative(picture.path) for picture in self._pictures}
        report = Report(
            version=STACK_VERSION if stack else VERSION,
            created=datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
            input=self._relative(self._source),
            output=self._relative(self._target),
            config=facts.with_paths(facts.pinned(self._config), paths),
            pictures=[each.model_copy(update={"path": paths[each.path]}) for each in self._pictures],
            files=[file for file, _ in files],
            failed=[self._failed[place] for place in sorted(self._failed)],
            stack=stack,
        )
        page = page_bytes(report, [samples for _, samples in files], self.json.name)
        report = report.model_copy(update={"page_sha256": page_checksum(page)})
        with whole_file(self.json, (), overwrite=True) as working:
            working.write_text(report.to_json(), "ascii")
        with whole_file(self.page, (), overwrite=True) as working:
            working.write_bytes(page)
