"""What all tabs share: one source, one chain and one recording."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from lumalift.pipeline.media.read.live_source import LiveSource
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.redact import redact
from lumalift.pipeline.web.preview.draft import catalog
from lumalift.pipeline.web.preview.engine import Engine
from lumalift.pipeline.web.preview.recording import RecordButton
from lumalift.pipeline.web.preview.tuning import Tuning


class Session:
    """The state of one running preview."""

    def __init__(self, source: LiveSource, tuning: Tuning, folder: Path, sinks: Sequence[Sink] = ()) -> None:
        """Recordings go in `folder`."""
        self.source, self.tuning = source, tuning
        self.recording = RecordButton(folder, tuning, self._saved)
        self.engine = Engine(source, tuning, [self.recording, *sinks])
        self.catalog = catalog()
        self.subscribers: list[Callable[[str], None]] = []
        """Each hears, in any thread, of things that were done."""

    def _saved(self, path: Path) -> None:
        for tell in self.subscribers:
            tell(f"Recorded {path.absolute()}")

    @property
    def description(self) -> str:
        return self.source.name if self.source.is_photo else self.source.description

    def status(self) -> dict[str, Any]:
        source, still = self.source, self.source.is_photo
        file = {"position": source.position, "duration": source.duration}
        return {
            "name": source.name,
            "source": self.description,
            "state": "still" if still else redact(source.status),
            "trouble": not source.connected,
            "held": source.paused,
            "still": still,
            "file": None if still or source.position is None else file,
            "recorded": self.recording.seconds,
            "problems": {
                "file": self.tuning.file_problem,
                "recording": self.recording.problem,
                "stage": self.engine.tuned.problem,
            },
        }
