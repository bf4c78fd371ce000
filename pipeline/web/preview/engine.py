"""The preview's run. It never waits for a tab: it only replaces `latest`."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache

from lumalift.pipeline.config.model import Config
from lumalift.pipeline.media.read.live_source import LiveSource
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.messages import log_warning
from lumalift.pipeline.run.chains import fault_handler
from lumalift.pipeline.run.runner import run
from lumalift.pipeline.web.preview.tuning import Tuning
from lumalift.stages.chain import Chain, Enhanced, Processor
from lumalift.stages.frame import Floats, Format, Frame

_STANDSTILL = 0.25
"""Seconds without a frame, after which an edit is shown on the last one."""


@dataclass(frozen=True, eq=False)
class Pair:
    """One frame, before and after."""

    before: Frame
    after: Frame
    curve: Floats
    number: int
    """Counts the source's frames."""
    decoded_at: float | None
    """On `time.monotonic`; None if an earlier frame was enhanced again."""


class TunedChain(Processor):
    """Whichever chain is being tuned. An edit takes effect with the next frame."""

    def __init__(self, tuning: Tuning, source: LiveSource) -> None:
        self._tuning, self._source = tuning, source
        self._log_once = cache(log_warning)
        self.passes = (self._advance,)
        self._adopt(tuning.config)

    @property
    def is_outdated(self) -> bool:
        return self._tuning.config is not self._config

    def output_format(self, given: Format) -> Format:
        return self.chain.output_format(given)

    def restart(self) -> None:
        self.chain.restart()

    def _advance(self, frames: list[Frame], flush: bool) -> list[Enhanced]:
        done = []
        if self.is_outdated:
            done = self.chain.push(flush=True)
            self._adopt(self._tuning.config)
        if frames and self._source.is_photo:
            self._source.pause(True)
            frames = [replace(frame, photo=True) for frame in frames]  # as `enhance` sees it
        return done + self.chain.push(*frames, flush=flush or self._source.paused)

    def _adopt(self, config: Config) -> None:
        self._config, self.problem = config, ""
        self.chain = Chain(config.stages, config, fault_handler(self._warn))

    def _warn(self, message: str) -> None:
        self.problem = message[0].upper() + message[1:]
        self._log_once(message)


class Engine:
    def __init__(self, source: LiveSource, tuning: Tuning, sinks: Sequence[Sink]) -> None:
        self._source, self._sinks = source, sinks
        self.tuned = TunedChain(tuning, source)
        self._arrived = 0.0
        self._stopping = threading.Event()
        self.latest: Pair | None = None
        self.error: Exception | None = None
        """What ended the run."""

    @contextmanager
    def running(self, on_change: Callable[[], object]) -> Iterator[None]:
        """`on_change` is called in the enhancing thread when `latest` or `error` has changed."""
        self._on_change = on_change
        thread = threading.Thread(target=self._run, name="lumalift-enhance", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._stopping.set()
            thread.join()

    def _run(self) -> None:
        try:
            stop = self._stopping.is_set
            run(self._source, self.tuned, self._sinks, stop=stop, on_frame=self._advance, on_idle=self._redo)
        except Exception as error:
            self.error = error
            self._on_change()

    def _advance(self, result: Enhanced) -> None:
        self._arrived = time.monotonic()
        self._show(result, self.latest.number + 1 if self.latest else 0, result.before.decoded_at)

    def _redo(self) -> None:
        """While the source stands still, show an edit on its last frame."""
        stands_still = self._source.paused or time.monotonic() - self._arrived > _STANDSTILL
        if self.latest and self.tuned.is_outdated and stands_still:
            self._show(self.tuned.push(self.latest.before, flush=True)[-1], self.latest.number, None)

    def _show(self, result: Enhanced, number: int, decoded_at: float | None) -> None:
        self.latest = Pair(result.before, result.after, self.tuned.chain.tone_curve(), number, decoded_at)
        self._on_change()
