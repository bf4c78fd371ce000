"""The Record button. A fault, such as a full disk, ends the recording and not the preview."""

import logging
import threading
from collections.abc import Callable
from pathlib import Path

from lumalift.errors import LumaliftError
from lumalift.pipeline.live.recorder import Recorder
from lumalift.pipeline.media.read.live import LiveSource
from lumalift.pipeline.web.preview.tuning import Tuning
from lumalift.stages.frame import Frame

_log = logging.getLogger("lumalift")


class Recording:
    def __init__(
        self, source: LiveSource, folder: Path, tuning: Tuning, on_file: Callable[[Path], None]
    ) -> None:
        self._source, self._folder, self._tuning, self._on_file = source, folder, tuning, on_file
        self._lock = threading.Lock()
        self._recorder: Recorder | None = None
        self._began: float | None = None
        self._seconds = 0.0
        self.problem = ""

    @property
    def seconds(self) -> float | None:
        """How much has been recorded; None if it is off."""
        return self._seconds if self._recorder else None

    def start(self) -> None:
        with self._lock:
            if self._recorder:
                return
            self.problem, self._began, self._seconds = "", None, 0.0
            try:
                self._recorder = Recorder(
                    self._folder, self._source, self._tuning.config.output, on_file=self._on_file
                )
            except LumaliftError as error:
                self._report(error)

    def write(self, frame: Frame) -> None:
        with self._lock:
            if self._recorder is None or frame.time is None:
                return
            self._began = frame.time if self._began is None else self._began
            self._seconds = frame.time - self._began
            try:
                self._recorder.write(frame)
            except LumaliftError as error:
                self._recorder = None
                self._report(error)

    def stop(self) -> None:
        with self._lock:
            recorder, self._recorder = self._recorder, None
        try:
            if recorder:  # outside the lock, so that frames flow on while the file is finished
                recorder.close()
        except LumaliftError as error:
            self._report(error)

    def _report(self, error: LumaliftError) -> None:
        self.problem = f"Not recording: {error}"
        _log.warning(self.problem)
