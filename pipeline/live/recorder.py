"""Record a live source's enhanced frames, with its sound."""

import os
import queue
import threading
from collections import deque
from collections.abc import Callable
from contextlib import closing, suppress
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Self

from lumalift.errors import ConfigError
from lumalift.pipeline.address import Address, lacks_scheme
from lumalift.pipeline.config.environment import expand
from lumalift.pipeline.io_settings import OutputSettings
from lumalift.pipeline.live.base import LiveSource
from lumalift.pipeline.live.outputs import FolderOutput, Output, StreamOutput
from lumalift.pipeline.media.live.packets import Layout, LivePacket
from lumalift.pipeline.messages import Warn, log_warning
from lumalift.pipeline.media.source import TIME_SLACK
from lumalift.stages.frame import Frame

_QUEUE_LENGTH = 4
_IDLE = 1.0
"""Seconds without frames after which the files of a source that has gone are closed."""
_ERROR_CHECK = 0.1


class Recorder:
    """It encodes in a thread of its own. A fault there, such as a full disk, is raised by the next call."""

    def __init__(
        self,
        target: str | os.PathLike[str],
        live: LiveSource,
        settings: OutputSettings,
        *,
        segment: float | None = None,
        keep_original: bool = False,
        on_file: Callable[[Path], None] = lambda _: None,
        warn: Warn = log_warning,
    ) -> None:
        """`target` is a folder, or as text also a stream URL. `on_file` hears of each finished file.

        A new file begins every `segment` seconds, after a reconnect and when the size changes.
        """
        text = expand(target) if isinstance(target, str) else ""
        warn_once = cache(warn)
        self._output: Output
        if address := Address.parse(text):
            if keep_original:
                raise ConfigError("--keep-original needs a folder as the output, not a stream URL")
            self._output = StreamOutput(address, settings, warn_once, warn)
        else:
            folder = Path(text or target)
            if not folder.is_dir() and lacks_scheme(text):
                raise ConfigError("the output is no folder, and as a URL it lacks its start, such as rtsp://")
            self._output = FolderOutput(folder, settings, warn_once, segment, keep_original, on_file)
        self._live, self._layout = live, live.layout
        self._frames: queue.Queue[tuple[Frame, Layout, datetime] | None] = queue.Queue(_QUEUE_LENGTH)
        self._packets: deque[tuple[LivePacket, datetime]] = deque()
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="lumalift-record", daemon=True)
        live.listen(self._hear)
        self._thread.start()

    @property
    def name(self) -> str:
        """The folder, or the part of the URL that is safe to show."""
        return self._output.name

    @property
    def path(self) -> Path | None:
        """The latest enhanced file."""
        return self._output.path

    @property
    def frames(self) -> int:
        return self._output.frames

    def write(self, frame: Frame) -> None:
        """Give it the source's frames in order, with their times. It waits if the encoder is behind."""
        layout = self._live.layout
        if self._layout is None or (layout and (frame.time or 0.0) >= layout.start - TIME_SLACK):
            self._layout = layout
        assert self._layout is not None
        self._put((frame, self._layout, datetime.now().astimezone()))
        self.check()

    def check(self) -> None:
        """Raise the fault that stopped the recording, once."""
        if not self._thread.is_alive() and (error := self._error):
            self._error = None
            raise error

    def close(self) -> None:
        self._put(None)
        self._thread.join()
        self.check()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _put(self, item: tuple[Frame, Layout, datetime] | None) -> None:
        while self._thread.is_alive():
            with suppress(queue.Full):
                self._frames.put(item, timeout=_ERROR_CHECK)
                return

    def _hear(self, packet: LivePacket) -> None:
        self._packets.append((packet, datetime.now().astimezone()))

    def _run(self) -> None:
        try:
            with closing(self._output):
                while self._step():
                    pass
        except Exception as error:
            self._error = error
        finally:
            self._live.stop_listening(self._hear)

    def _step(self) -> bool:
        try:
            item = self._frames.get(timeout=_IDLE)
        except queue.Empty:
            self._carry()
            if not self._live.connected:
                self._output.close()
            return True
        self._carry()
        if item is not None:
            self._output.write(*item)
        return item is not None

    def _carry(self) -> None:
        for _ in range(len(self._packets)):
            self._output.carry(*self._packets.popleft())
