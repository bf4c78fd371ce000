"""What all tabs share: one source, one chain, one recording and one job at a time."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal

from lumalift.errors import LumaliftError
from lumalift.pipeline.media.read.live_source import LiveSource
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.messages import ignore
from lumalift.pipeline.redact import redact
from lumalift.pipeline.web.pictures import Zoom
from lumalift.pipeline.web.preview.draft import catalog
from lumalift.pipeline.web.preview.engine import Engine
from lumalift.pipeline.web.preview.job import Job
from lumalift.pipeline.web.preview.marks import Marks
from lumalift.pipeline.web.preview.orders import Order, enhance_order, stack_order
from lumalift.pipeline.web.preview.playlist import Playlist
from lumalift.pipeline.web.preview.recording import RecordButton
from lumalift.pipeline.web.preview.tuning import Tuning

_UNMARKED_STACK = 1.0
"""Seconds from the shown frame that are stacked when nothing is marked."""
_PAUSED_RECORDING = "The file is paused, so the recording gets no frames. Play it, or stop the recording."


class Session:
    """The state of one running preview."""

    def __init__(
        self,
        source: LiveSource,
        tuning: Tuning,
        folder: Path,
        sinks: Sequence[Sink] = (),
        playlist: Playlist | None = None,
    ) -> None:
        """Recordings and results go in `folder`. With a `playlist`, `source` is its open file."""
        self.tuning, self._folder, self._playlist = tuning, folder.absolute(), playlist
        self.recording = RecordButton(folder, tuning, lambda path: self.tell(f"Recorded {path.absolute()}"))
        self._sinks = [self.recording, *sinks]
        self.engine = self._engine_for(source)
        self._in_use = ExitStack()
        self._switching = threading.Lock()
        self._earlier_drops = 0
        self.jobs: list[Job] = []
        self.catalog = catalog() | {"files": playlist.names if playlist else []}
        self.subscribers: list[Callable[[str], None]] = []
        """Each hears, in any thread, of things that were done."""
        self.on_written: Callable[[str], None] = ignore
        """Hears of finished jobs, which the tabs see in the status."""

    @property
    def source(self) -> LiveSource:
        return self.engine.source

    @property
    def drops(self) -> int:
        return self._earlier_drops + self.source.drops

    @property
    def error(self) -> Exception | None:
        """What ends the preview. One bad file of a folder does not."""
        return None if self._playlist else self.engine.error

    @property
    def description(self) -> str:
        return self.source.name if self.source.is_photo else self.source.description

    def tell(self, text: str) -> None:
        for tell in self.subscribers:
            tell(text)

    @contextmanager
    def running(self, on_change: Callable[[], object]) -> Iterator[None]:
        """`on_change` is called, in any thread, when there is a new frame or an error."""
        self._on_change = on_change
        self._in_use.enter_context(self.engine.running(on_change))
        try:
            yield
        finally:
            self.cancel_job()
            with self._switching:
                self._in_use.close()
            if self.jobs:
                self.jobs[-1].wait()

    def open(self, index: int) -> None:
        """Move to another file of the folder. If that one does not open, the present one stays."""
        with self._switching:
            if not (self._playlist and index < len(self._playlist.names)):
                return
            try:
                source = self._playlist.open(index)
            except LumaliftError as error:
                self.tell(f"Passed over: {error}")
                return
            self._in_use.close()
            self.source.close()
            self._earlier_drops, self.engine = self.drops, self._engine_for(source)
            self._in_use.enter_context(source)
            self._in_use.enter_context(self.engine.running(self._on_change))

    def mark(self, edge: Literal["start", "end"] | None) -> None:
        """At the frame that is shown. With no edge, both marks go."""
        engine, pair = self.engine, self.engine.latest
        if engine.file and pair and pair.place:
            place = engine.file.measured(pair.place) if edge == "end" else pair.place
            engine.marks = engine.marks.moved(edge, place) if edge else Marks()

    def enhance(self) -> None:
        engine = self.engine
        if engine.file:
            source = Path(engine.file.path).absolute()
            self._start(enhance_order(source, self._folder, self.tuning.config, engine.marks))

    def stack(self, part: Zoom | None) -> None:
        """`part` is in fractions of the whole source."""
        engine, pair = self.engine, self.engine.latest
        if not (engine.file and pair and pair.place):
            return
        marks, region = engine.marks, None
        if marks == Marks():
            marks = Marks.following(pair.place, _UNMARKED_STACK)
        if part:
            width, height = pair.source.format.display_size
            left, top = min(round(part[0] * width), width - 1), min(round(part[1] * height), height - 1)
            right, bottom = round((part[0] + part[2]) * width), round((part[1] + part[3]) * height)
            region = left, top, max(min(right, width) - left, 1), max(min(bottom, height) - top, 1)
        source = Path(engine.file.path).absolute()
        self._start(stack_order(source, self._folder, self.tuning.config, marks, region))

    def cancel_job(self) -> None:
        if self.jobs:
            self.jobs[-1].cancel()

    def status(self) -> dict[str, Any]:
        engine, playlist = self.engine, self._playlist
        source, still = engine.source, engine.source.is_photo
        is_waiting = self.recording.seconds is not None and source.paused
        return {
            "name": source.name,
            "source": self.description,
            "state": redact(_state(engine)),
            "trouble": not source.connected or engine.error is not None,
            "held": source.paused,
            "settling": engine.is_settling,
            "still": still,
            "file": _timeline(engine),
            "playlist": playlist and {"index": playlist.index, "broken": playlist.broken},
            "recorded": self.recording.seconds,
            "job": self.jobs[-1].status() | {"number": len(self.jobs) - 1} if self.jobs else None,
            "problems": {
                "file": self.tuning.file_problem,
                "recording": _PAUSED_RECORDING if is_waiting else self.recording.problem,
                "stage": engine.tuned.problem,
                "frame": engine.settler.problem if engine.settler else "",
            },
        }

    def _engine_for(self, source: LiveSource) -> Engine:
        return Engine(source, self.tuning, self._sinks, must_fit=self._playlist is None)

    def _start(self, order: Order) -> None:
        if self.jobs and self.jobs[-1].state == "running":
            return
        if self.recording.seconds is None:
            self.source.pause(True)  # the job needs the cores
        self.jobs.append(Job(order, self.on_written))


def _state(engine: Engine) -> str:
    """A word, and perhaps its reason."""
    if engine.error:
        return f"failed: {engine.error}"
    if engine.source.is_photo:
        return "still"
    return "waiting" if engine.source.connected and engine.is_stalled else engine.source.status


def _timeline(engine: Engine) -> dict[str, Any] | None:
    """Times are those of --start and --end."""
    file, pair = engine.file, engine.latest
    if file is None or file.is_photo:
        return None
    return {
        "start": file.start,
        "duration": file.duration,
        "place": pair.place._asdict() if pair and pair.place else None,
        "marks": asdict(engine.marks),
        "seeking": engine.is_seeking,
    }
