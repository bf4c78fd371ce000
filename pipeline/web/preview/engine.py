"""The enhancing thread. It never waits for a tab: it only replaces `latest`."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache

from lumalift.pipeline.config.model import Config
from lumalift.pipeline.faults import fault_handler
from lumalift.pipeline.media.read.live import LiveFrame, LiveSource
from lumalift.pipeline.messages import log_warning
from lumalift.pipeline.web.preview.tuning import Tuning
from lumalift.stages.chain import Chain
from lumalift.stages.frame import Floats, Frame

_POLL = 0.02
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


class Engine:
    def __init__(self, source: LiveSource, tuning: Tuning, sinks: Sequence[Callable[[Frame], None]]) -> None:
        """`sinks` are given each new enhanced frame."""
        self.source, self._tuning, self._sinks = source, tuning, sinks
        self._config: Config | None = None
        self._arrived = 0.0
        self._stopping = threading.Event()
        self._log_once = cache(log_warning)
        self.stage_problem = ""
        self.latest: Pair | None = None
        self.error: Exception | None = None
        """What ended the thread."""

    @property
    def is_still(self) -> bool:
        return self.source.layout is not None and self.source.layout.info.still

    @contextmanager
    def running(self, on_news: Callable[[], object]) -> Iterator[None]:
        """`on_news` is called in the enhancing thread when `latest` or `error` has changed."""
        thread = threading.Thread(target=self._run, args=(on_news,), name="lumalift-enhance", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._stopping.set()
            thread.join()

    def _run(self, on_news: Callable[[], object]) -> None:
        try:
            while not self._stopping.is_set():
                if arrival := self.source.next(_POLL):
                    self.latest = self._advance(arrival)
                    on_news()
                    for sink in self._sinks:
                        sink(self.latest.after)
                elif self.latest and self._tuning.config is not self._config and self._stands_still():
                    self.latest = self._enhanced(self.latest.before, self.latest.number, None)
                    on_news()
        except Exception as error:
            self.error = error
            on_news()

    def _stands_still(self) -> bool:
        return self.source.paused or time.monotonic() - self._arrived > _STANDSTILL

    def _advance(self, arrival: LiveFrame) -> Pair:
        frame, self._arrived = arrival.frame, time.monotonic()
        if self.is_still:
            self.source.pause(True)
            frame = replace(frame, time=None)  # as `enhance` sees it
        if arrival.jumped:
            self._config = None
        return self._enhanced(frame, self.latest.number + 1 if self.latest else 0, arrival.decoded_at)

    def _enhanced(self, frame: Frame, number: int, decoded_at: float | None) -> Pair:
        if (config := self._tuning.config) is not self._config:
            self.stage_problem = ""
            self._config, self._chain = config, Chain(config.stages, config, fault_handler(self._warn))
        after = self._chain.process(frame)
        return Pair(frame, after, self._chain.tone_curve(), number, decoded_at)

    def _warn(self, message: str) -> None:
        self.stage_problem = message[0].upper() + message[1:]
        self._log_once(message)
