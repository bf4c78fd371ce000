"""The preview's run. It never waits for a tab: it only replaces `latest`."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache

from lumalift.errors import ConfigError
from lumalift.pipeline.media.read.live_source import LiveSource
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.messages import log_warning
from lumalift.pipeline.run.chains import fault_handler, state_delay
from lumalift.pipeline.run.runner import run
from lumalift.pipeline.web.preview.tuning import Tuning, kept_running
from lumalift.stages.chain import Chain, Enhanced, Processor
from lumalift.stages.frame import Floats, Format, Frame
from lumalift.stages.geometry.window import Window

_STANDSTILL = 0.25
"""Seconds without a frame, after which an edit is shown on the last one."""


@dataclass(frozen=True, eq=False)
class FramePair:
    """One frame, before and after."""

    before: Frame
    """Cropped and scaled as `after` is."""
    after: Frame
    source: Frame
    crop: Window
    """The part of `source` that the two show."""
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
        self._config, self.problem = tuning.config, ""
        self.chain = self._build()

    @property
    def is_outdated(self) -> bool:
        return self._tuning.config is not self._config

    def output_format(self, given: Format) -> Format:
        return self.chain.output_format(given)

    def restart(self) -> None:
        self.chain.restart()

    def _advance(self, frames: list[Frame], flush: bool) -> list[Enhanced]:
        done = []
        if self.is_outdated and frames:
            done = self.chain.push(flush=True)
            self._follow_edit(frames[0].format)
        if frames and self._source.is_photo:
            self._source.pause(True)
            frames = [replace(frame, photo=True) for frame in frames]  # as `enhance` sees it
        return done + self.chain.push(*frames, flush=flush or self._source.paused)

    def _follow_edit(self, given: Format) -> None:
        self._config, self.problem = self._tuning.config, ""
        chain = self._build()
        try:
            chain.output_format(given)
        except ConfigError as error:  # such as a crop that reaches outside the picture
            self.problem = kept_running(error)
        else:
            self.chain = chain

    def _build(self) -> Chain:
        chain = Chain(self._config.stages, self._config, fault_handler(self._warn))
        return chain if self._source.is_photo else state_delay(chain, self._log_once)

    def _warn(self, message: str) -> None:
        self.problem = message[0].upper() + message[1:]
        self._log_once(message)


class Engine:
    """Runs the source through the tuned chain in a thread, and keeps the latest frame."""

    def __init__(self, source: LiveSource, tuning: Tuning, sinks: Sequence[Sink]) -> None:
        self._source, self._sinks = source, sinks
        self.tuned = TunedChain(tuning, source)
        self._arrived = 0.0
        self._stopping = threading.Event()
        self.latest: FramePair | None = None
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
            self._show(self.tuned.push(self.latest.source, flush=True)[-1], self.latest.number, None)

    def _show(self, result: Enhanced, number: int, decoded_at: float | None) -> None:
        curve = self.tuned.chain.tone_curve()
        self.latest = FramePair(
            result.unenhanced, result.after, result.before, result.framing.crop, curve, number, decoded_at
        )
        self._on_change()
