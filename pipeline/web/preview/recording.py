"""The Record button. A fault, such as a full disk, ends the recording and not the preview."""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lumalift.errors import LumaliftError
from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.media.source import VIDEO_TRACK, Packet, Start
from lumalift.pipeline.media.write.segments import Folder, OnFile, Recording
from lumalift.pipeline.messages import log_warning
from lumalift.pipeline.web.preview.tuning import Tuning
from lumalift.stages.frame import Format, Frame

_RECENT_PACKETS = 200
"""A few seconds of sound. It runs ahead of the frames, so a new recording needs some that has passed."""


class RecordButton(Sink):
    """A sink that passes on to a recording while it is switched on."""

    def __init__(self, folder: Path, tuning: Tuning, on_file: OnFile) -> None:
        self._folder, self._tuning = Folder(folder, on_file), tuning
        self._lock = threading.Lock()
        self._recording: Recording | None = None
        self._recent: deque[Packet] = deque(maxlen=_RECENT_PACKETS)
        self._began: float | None = None
        self._seconds = 0.0
        self.opened_on: Start | None = None
        self.problem = ""

    @property
    def seconds(self) -> float | None:
        """How much has been recorded; None if it is off."""
        return self._seconds if self._recording else None

    def start(self) -> None:
        with self._guarded():
            if self._recording:
                return
            self.problem, self._began, self._seconds = "", None, 0.0
            self._recording = Recording(self._folder, self._tuning.config.output, None, log_warning)
            if self.opened_on:
                self._recording.open(*self.opened_on)
            for packet in self._recent:
                self._recording.carry(packet)

    def open(self, format: Format, info: VideoInfo) -> None:
        with self._guarded():
            self.opened_on = Start(format, info)
            self._recent.clear()
            if self._recording:
                self._recording.open(format, info)

    def write(self, frame: Frame) -> None:
        with self._guarded():
            if self._recording and not frame.photo:
                self._began = frame.time if self._began is None else self._began
                self._seconds = frame.time - self._began
                self._recording.write(frame)

    def carry(self, packet: Packet) -> None:
        with self._guarded():
            if packet.track != VIDEO_TRACK:
                self._recent.append(packet)
            if self._recording:
                self._recording.carry(packet)

    def pause(self) -> None:
        with self._guarded():
            if self._recording:
                self._recording.pause()

    def close(self) -> None:
        """Also what the button does when it is switched off."""
        with self._guarded():
            recording, self._recording = self._recording, None
            if recording:
                recording.close()
                if self._began is None:
                    log_warning("no frame came while recording, so nothing was written")

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        with self._lock:
            try:
                yield
            except LumaliftError as error:
                recording, self._recording = self._recording, None
                self.problem = f"Not recording: {error}"
                log_warning(self.problem)
                if recording:
                    with suppress(LumaliftError):
                        recording.close()
