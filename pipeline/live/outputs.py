"""Where a recording goes: files in a folder, or a stream URL."""

import tempfile
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import closing
from datetime import datetime
from pathlib import Path

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.address import Address
from lumalift.pipeline.io_settings import OutputSettings
from lumalift.pipeline.media.backoff import Backoff
from lumalift.pipeline.media.write.series import Series
from lumalift.pipeline.media.write.encoders import choose_encoder
from lumalift.pipeline.media.write.streams import Broadcast, muxer_for
from lumalift.pipeline.media.network import Unavailable
from lumalift.pipeline.media.live.packets import Layout, LivePacket
from lumalift.pipeline.media.write.segments import ENHANCED, UNTOUCHED, Segment
from lumalift.pipeline.media.live.sinks import EnhancedSink, UntouchedSink
from lumalift.pipeline.messages import Warn, explaining_write_errors
from lumalift.pipeline.media.write.files import WRITABLE_SUFFIXES
from lumalift.stages.frame import Frame


class Output(ABC):
    name: str
    """Safe to show."""
    path: Path | None = None
    """The latest file."""
    frames = 0

    @abstractmethod
    def write(self, frame: Frame, layout: Layout, when: datetime) -> None: ...

    @abstractmethod
    def carry(self, packet: LivePacket, when: datetime) -> None: ...

    @abstractmethod
    def close(self) -> None:
        """A later frame begins anew."""


class FolderOutput(Output):
    def __init__(
        self,
        folder: Path,
        settings: OutputSettings,
        warn: Warn,
        segment: float | None,
        keep_original: bool,
        on_file: Callable[[Path], None],
    ) -> None:
        choose_encoder(settings, "mp4", 8)  # fails now, not when the camera first answers
        _prepare(folder)
        self.name, self._folder = str(folder), folder
        self._settings, self._warn, self._on_file = settings, warn, on_file
        self._keep_original = keep_original
        self._enhanced = Series[Frame](self._begin_enhanced, segment)
        self._untouched = Series[LivePacket](self._begin_untouched, segment)

    def _begin_enhanced(self, first: Frame, layout: Layout, when: datetime) -> Segment:
        segment = Segment(
            self._folder,
            when,
            ENHANCED,
            lambda output: EnhancedSink(output, first, layout, self._settings, self._warn),
            self._on_file,
        )
        self.path = segment.path
        return segment

    def _begin_untouched(self, first: LivePacket, _: Layout, when: datetime) -> Segment:
        return Segment(
            self._folder, when, UNTOUCHED, lambda out: UntouchedSink(out, first, self._warn), self._on_file
        )

    def write(self, frame: Frame, layout: Layout, when: datetime) -> None:
        if self._keep_original and layout.video is None:
            self._warn("no original is kept: that takes a stream, or a webcam set to mjpeg or h264")
        self._enhanced.put(frame, layout, when)
        self.frames += 1

    def carry(self, packet: LivePacket, when: datetime) -> None:
        if not packet.is_video:
            self._enhanced.hear(packet)
        if self._keep_original and packet.layout.video is not None:
            if packet.is_video:
                self._untouched.put(packet, packet.layout, when)
            else:
                self._untouched.hear(packet)

    def close(self) -> None:
        with closing(self._untouched):
            self._enhanced.close()


def _prepare(folder: Path) -> None:
    if not folder.is_dir() and (folder.exists() or folder.suffix.lower() in WRITABLE_SUFFIXES):
        raise ConfigError(f"{folder} is a file's name; recordings go in a folder, each named by its time")
    with explaining_write_errors(f"in {folder}"):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()


class StreamOutput(Output):
    """While the other end is away, frames are left out."""

    def __init__(self, address: Address, settings: OutputSettings, warn: Warn, tell: Warn) -> None:
        """`tell` hears of each outage."""
        choose_encoder(settings, muxer_for(address), 8)
        self.name, self._address, self._settings, self._warn = address.name, address, settings, warn
        self._series = Series[Frame](self._begin, None)
        self._backoff = Backoff(tell)
        self._next_try = 0.0

    def _begin(self, first: Frame, layout: Layout, _: datetime) -> Broadcast:
        broadcast = Broadcast(
            self._address, lambda output: EnhancedSink(output, first, layout, self._settings, self._warn)
        )
        self._backoff.succeeded(self.name)
        return broadcast

    def write(self, frame: Frame, layout: Layout, when: datetime) -> None:
        if time.monotonic() < self._next_try:
            return
        try:
            self._series.put(frame, layout, when)
            self.frames += 1
        except LumaliftError as error:
            if not (isinstance(error, Unavailable) or self._backoff.has_worked):
                raise
            self._series.close(in_haste=True)
            self._next_try = time.monotonic() + self._backoff.failed(error)

    def carry(self, packet: LivePacket, when: datetime) -> None:
        if not packet.is_video:
            self._series.hear(packet)

    def close(self) -> None:
        self._series.close(in_haste=True)
