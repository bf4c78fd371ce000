"""Record a live source, enhanced, until told to stop."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from lumalift.errors import LumaliftError
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.api.enhancer import Enhancer
from lumalift.pipeline.live.recorder import Recorder
from lumalift.pipeline.media.read.live import LiveSource, open_live
from lumalift.pipeline.media.write.virtual_camera import VirtualCamera
from lumalift.pipeline.messages import log_warning
from lumalift.pipeline.media.source import TIME_SLACK

_PATIENCE = 1.0
"""Seconds that frames may wait, which rides out a new segment or a burst from the network."""
_STOP_CHECK = 0.1
_OVERTIME = 1.0
"""Seconds past the duration for which frames that are on their way are waited for."""


@dataclass(frozen=True)
class RecordResult:
    target: str
    frames: int
    drops: int
    reconnects: int


def record(
    source: str | None,
    target: str,
    config: Config,
    stop: threading.Event,
    *,
    segment: float | None = None,
    duration: float | None = None,
    keep_original: bool = False,
    virtual_camera: bool = False,
    on_mode: Callable[[str], None] = lambda _: None,
    on_file: Callable[[Path], None] = lambda _: None,
) -> RecordResult:
    """`on_mode` hears what the source delivers, at first and when a reconnect changes that."""
    enhancer = Enhancer.from_config(config)
    with ExitStack() as stack:
        camera = stack.enter_context(VirtualCamera()) if virtual_camera else None
        live = stack.enter_context(open_live(source, config.input, patience=_PATIENCE, cancel=stop))
        recorder = stack.enter_context(
            Recorder(
                target, live, config.output, segment=segment, keep_original=keep_original, on_file=on_file
            )
        )
        length = duration or math.inf
        end, deadline = None, time.monotonic() + length
        mode, watch = None, _DropWatch(live)
        while not stop.is_set():
            latest = live.next(_STOP_CHECK)
            if latest is None:
                recorder.check()
                if time.monotonic() > deadline + _OVERTIME:
                    break
                continue
            shown = latest.frame.time or 0.0
            if end is None:
                end, deadline = shown + length, time.monotonic() + length
            if shown >= end - TIME_SLACK:
                break
            if mode != live.description:
                on_mode(mode := live.description)
            frame = enhancer.process(latest.frame)
            if camera:
                camera.write(frame)
            recorder.write(frame)
            watch.check()
        drops, status = live.drops, live.status
    if not recorder.frames and not stop.is_set():
        reason = f"{recorder.name} took none" if mode else status
        raise LumaliftError(f"no frame was recorded ({reason}); check the address and the network")
    return RecordResult(recorder.name, recorder.frames, drops, live.reconnects)


class _DropWatch:
    """Tells of the first drop, and of the total each time that it has grown tenfold."""

    def __init__(self, live: LiveSource) -> None:
        self._live, self._threshold = live, 1

    def check(self) -> None:
        if (drops := self._live.drops) >= self._threshold:
            self._threshold = 10 * drops
            log_warning(f"cannot keep up ({drops} dropped so far); try --speed ultrafast or fewer stages")
