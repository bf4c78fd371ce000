"""Record a live source, enhanced, until told to stop."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.address import Address, lacks_scheme
from lumalift.pipeline.config.environment import expand
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.io_settings import RecordSettings
from lumalift.pipeline.media.read.live import open_live
from lumalift.pipeline.media.read.live_source import LiveSource
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.media.write.retention import Neighbours, Retention
from lumalift.pipeline.media.write.segments import Folder, OnFile, OriginalRecording, Recording
from lumalift.pipeline.media.write.streams import StreamSink
from lumalift.pipeline.media.write.virtual_camera import VirtualCamera
from lumalift.pipeline.messages import log_warning
from lumalift.pipeline.redact import redact
from lumalift.pipeline.run.chains import build_chain, state_delay
from lumalift.pipeline.run.runner import run
from lumalift.pipeline.run.span import Span
from lumalift.stages.chain import Enhanced

MAX_LATENCY = 1.0
"""Seconds that frames may wait, which rides out a burst from the network."""
_OVERTIME = 1.0
"""Seconds past the duration for which frames that are on their way are waited for."""


@dataclass(frozen=True)
class OutputCount:
    """What one folder or receiver got of the enhanced frames."""

    name: str
    frames: int
    missed: int

    def __str__(self) -> str:
        return f"{self.frames} frames to {self.name}" + (f" (it missed {self.missed})" if self.missed else "")


@dataclass(frozen=True)
class RecordResult:
    outputs: list[OutputCount]
    drops: int
    """Frames that this machine was too slow for. Those that a receiver did not take are not among them."""
    reconnects: int
    decode_errors: int


def record(
    source: str | None,
    targets: Sequence[str],
    config: Config,
    stop: threading.Event,
    *,
    duration: float | None = None,
    virtual_camera: bool = False,
    on_mode: Callable[[str], None] = lambda _: None,
    on_file: OnFile = lambda _: None,
) -> RecordResult:
    """Each target is a folder or a stream URL. `on_mode` hears of each mode that the source sends."""
    chain, span = state_delay(build_chain(config)), Span(length=duration or math.inf)
    extras: list[Sink] = [VirtualCamera()] if virtual_camera else []
    places = [parse_target(expand(target)) for target in targets]
    if not any(isinstance(place, Path) for place in places):
        _refuse_folder_settings(config.record)
    address = expand(source or config.input.path or "")
    with ExitStack() as stack:
        live = stack.enter_context(open_live(address, config.input, max_latency=MAX_LATENCY, cancel=stop))
        outputs: list[Sink] = []
        for place in places:
            if isinstance(place, Path):
                enhanced, *original = stack.enter_context(
                    recording_sinks(place, redact(address), config, on_file)
                )
                outputs.append(enhanced)
                extras += original
            else:
                verify, alone = config.input.tls_verify, len(places) == 1
                outputs.append(StreamSink(place, config.output, verify, log_warning, only_output=alone))
        monitor = _Monitor(live, outputs, span.length, on_mode)
        run(
            live,
            chain,
            [*outputs, *extras],
            span=span,
            stop=lambda: stop.is_set() or monitor.is_overdue(),
            on_frame=monitor.on_frame,
        )
        status = live.status
    if not any(output.frames for output in outputs) and not stop.is_set():
        reason = f"{outputs[0].name} took none" if monitor.frames else status
        raise LumaliftError(f"no frame was recorded ({reason}); check the address and the network")
    counts = [OutputCount(output.name, output.frames, monitor.frames - output.frames) for output in outputs]
    return RecordResult(counts, monitor.drops, live.reconnects, live.decode_errors)


@contextmanager
def recording_sinks(
    path: Path, camera: str, config: Config, on_file: OnFile, neighbours: Neighbours = tuple
) -> Iterator[list[Sink]]:
    """The enhanced recording and, if it is wanted, the original, with retention at work meanwhile.

    `camera` is any text that stays the same for one camera, and holds no password.
    """
    retention = Retention(path, camera, config.record, cache(log_warning), neighbours)
    folder, length = Folder(path, on_file, retention), config.record.segment
    with retention.watching():
        sinks: list[Sink] = [Recording(folder, config.output, length, log_warning)]
        if config.record.keep_original:
            sinks.append(OriginalRecording(folder, length, log_warning))
        yield sinks


def _refuse_folder_settings(settings: RecordSettings) -> None:
    for name in ("keep_original", "keep_days", "keep_gb"):
        if getattr(settings, name):
            raise ConfigError(f"--{name.replace('_', '-')} needs a folder as the output, not a stream URL")


def parse_target(target: str) -> Address | Path:
    if address := Address.parse(target):
        return address
    if not Path(target).is_dir() and lacks_scheme(target):
        raise ConfigError("the output is no folder, and as a URL it lacks its start, such as rtsp://")
    return Path(target)


class _Monitor:
    """A recording's progress. It reports each new mode, the first drop, and each tenfold rise in drops."""

    def __init__(
        self, live: LiveSource, outputs: Sequence[Sink], length: float, on_mode: Callable[[str], None]
    ) -> None:
        self._live, self._outputs, self._length, self._on_mode = live, outputs, length, on_mode
        self._began = self._last_frame = time.monotonic()
        self._next_warning = 1
        self._mode = ""
        self.frames = 0

    @property
    def drops(self) -> int:
        return self._live.drops + max(output.drops for output in self._outputs)

    def is_overdue(self) -> bool:
        """Whether the duration has passed with no frame to end it."""
        return time.monotonic() > max(self._began + self._length, self._last_frame) + _OVERTIME

    def on_frame(self, _: Enhanced) -> None:
        self._last_frame = time.monotonic()
        if not self.frames:
            self._began = self._last_frame
        self.frames += 1
        if self._mode != self._live.description:
            self._mode = self._live.description
            self._on_mode(self._mode)
        if (drops := self.drops) >= self._next_warning:
            self._next_warning = 10 * drops
            log_warning(f"cannot keep up ({drops} dropped so far); try --speed ultrafast or fewer stages")
