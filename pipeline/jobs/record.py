"""Record a live source, enhanced, until told to stop."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.address import Address, lacks_scheme
from lumalift.pipeline.config.environment import expand
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.media.read.live import open_live
from lumalift.pipeline.media.read.live_source import LiveSource
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.media.write.segments import OnFile, OriginalRecording, Recording
from lumalift.pipeline.media.write.streams import StreamSink
from lumalift.pipeline.media.write.virtual_camera import VirtualCamera
from lumalift.pipeline.messages import log_warning
from lumalift.pipeline.run.chains import build_chain
from lumalift.pipeline.run.runner import run
from lumalift.pipeline.run.warm_up import Span
from lumalift.stages.chain import Enhanced

_MAX_LATENCY = 1.0
"""Seconds that frames may wait, which rides out a burst from the network."""
_OVERTIME = 1.0
"""Seconds past the duration for which frames that are on their way are waited for."""


@dataclass(frozen=True)
class RecordResult:
    frames: dict[str, int]
    """By output."""
    drops: int
    reconnects: int
    decode_errors: int


def record(
    source: str | None,
    targets: Sequence[str],
    config: Config,
    stop: threading.Event,
    *,
    segment: float | None = None,
    duration: float | None = None,
    keep_original: bool = False,
    virtual_camera: bool = False,
    on_mode: Callable[[str], None] = lambda _: None,
    on_file: OnFile = lambda _: None,
) -> RecordResult:
    """Each target is a folder or a stream URL. `on_mode` hears of each mode that the source sends."""
    chain, span = build_chain(config), Span(length=duration or math.inf)
    extras: list[Sink] = [VirtualCamera()] if virtual_camera else []
    places = [_place(expand(target)) for target in targets]
    folders = [place for place in places if isinstance(place, Path)]
    if keep_original and not folders:
        raise ConfigError("--keep-original needs a folder as the output, not a stream URL")
    address = expand(source or config.input.path or "")
    with open_live(address, config.input, max_latency=_MAX_LATENCY, cancel=stop) as live:
        outputs = [
            Recording(place, config.output, segment, on_file, log_warning)
            if isinstance(place, Path)
            else StreamSink(place, config.output, log_warning, only_output=len(places) == 1)
            for place in places
        ]
        if keep_original:
            extras += [OriginalRecording(folder, segment, on_file, log_warning) for folder in folders]
        watch = _Watch(live, outputs, span.length, on_mode)
        run(
            live,
            chain,
            [*outputs, *extras],
            span=span,
            stop=lambda: stop.is_set() or watch.is_overdue(),
            on_frame=watch.note,
        )
        status = live.status
    if not any(output.frames for output in outputs) and not stop.is_set():
        reason = f"{outputs[0].name} took none" if watch.mode else status
        raise LumaliftError(f"no frame was recorded ({reason}); check the address and the network")
    frames = {output.name: output.frames for output in outputs}
    return RecordResult(frames, watch.drops, live.reconnects, live.decode_errors)


def _place(target: str) -> Address | Path:
    if address := Address.parse(target):
        return address
    if not Path(target).is_dir() and lacks_scheme(target):
        raise ConfigError("the output is no folder, and as a URL it lacks its start, such as rtsp://")
    return Path(target)


class _Watch:
    """Tells of each new mode, of the first drop, and of the total each time that it has grown tenfold."""

    def __init__(
        self, live: LiveSource, outputs: Sequence[Sink], length: float, on_mode: Callable[[str], None]
    ) -> None:
        self._live, self._outputs, self._length, self._on_mode = live, outputs, length, on_mode
        self._began = self._last_frame = time.monotonic()
        self._next_told = 1
        self.mode = ""

    @property
    def drops(self) -> int:
        return self._live.drops + sum(output.drops for output in self._outputs)

    def is_overdue(self) -> bool:
        """Whether the duration has passed with no frame to end it."""
        return time.monotonic() > max(self._began + self._length, self._last_frame) + _OVERTIME

    def note(self, _: Enhanced) -> None:
        self._last_frame = time.monotonic()
        if not self.mode:
            self._began = self._last_frame
        if self.mode != self._live.description:
            self.mode = self._live.description
            self._on_mode(self.mode)
        if (drops := self.drops) >= self._next_told:
            self._next_told = 10 * drops
            log_warning(f"cannot keep up ({drops} dropped so far); try --speed ultrafast or fewer stages")
