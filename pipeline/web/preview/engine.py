"""The preview's run. It never waits for a tab: it only replaces `latest`."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Self

from lumalift.pipeline.media.read.live_source import LiveSource
from lumalift.pipeline.media.read.playback import Place, Playback
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.run.runner import run
from lumalift.pipeline.web.preview.marks import Marks
from lumalift.pipeline.web.preview.settler import Settled, Settler, Wish
from lumalift.pipeline.web.preview.tuned_chain import TunedChain
from lumalift.pipeline.web.preview.tuning import Tuning
from lumalift.stages.chain import Enhanced
from lumalift.stages.frame import Floats, Frame
from lumalift.stages.geometry.window import Window

_STANDSTILL = 0.25
"""Seconds without a frame, after which an edit is shown on the last one."""
_STALL = 3.0
"""Seconds without a frame, after which the source no longer counts as playing."""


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
    place: Place | None
    """Only a video file's frames have one."""
    decoded_at: float | None
    """On `time.monotonic`; None if an earlier frame was enhanced again."""

    @classmethod
    def of(
        cls,
        result: Enhanced,
        curve: Floats,
        number: int,
        place: Place | None,
        decoded_at: float | None = None,
    ) -> Self:
        frames = result.unenhanced, result.after, result.before
        return cls(*frames, result.framing.crop, curve, number, place, decoded_at)


class Engine:
    """Runs one source through the tuned chain in a thread, and keeps the latest frame."""

    def __init__(self, source: LiveSource, tuning: Tuning, sinks: Sequence[Sink], *, must_fit: bool) -> None:
        self.source, self._sinks = source, sinks
        self.file = source if isinstance(source, Playback) else None
        self.tuned = TunedChain(tuning, source, must_fit=must_fit)
        self.settler = Settler(self.file.path) if self.file and not source.is_photo else None
        self.marks = Marks()
        self._arrived = time.monotonic()
        self._stopping = threading.Event()
        self._quick: FramePair | None = None
        """The latest frame as the running chain gave it."""
        self._shown_from: Frame | None = None
        """Its source, once `latest` has followed."""
        self._settled: Settled | None = None
        self._answered: Wish | None = None
        """What `latest` shows, or what the settler has given up on."""
        self.latest: FramePair | None = None
        self.error: Exception | None = None
        """What ended the run."""

    @property
    def is_stalled(self) -> bool:
        return not self.source.paused and time.monotonic() - self._arrived > _STALL

    @property
    def is_seeking(self) -> bool:
        """Whether the frame that was sought or stepped to is still to be shown."""
        if not (self.file and self.settler) or self.error:
            return False
        return self._shown_from is None or self.file.is_moving_from(self._shown_from)

    @property
    def is_settling(self) -> bool:
        """Whether the paused frame is yet to be replaced by the one that the output will have."""
        if not (self.settler and self.source.paused) or self.error:
            return False
        if self.is_seeking or self.tuned.is_outdated:
            return True
        wish = self._wish(self._quick.place) if self._quick else None
        return wish is not None and not wish.is_same(self._answered)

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
            with self.settler.running() if self.settler else nullcontext():
                stop = self._stopping.is_set
                run(self.source, self.tuned, self._sinks, stop=stop, on_frame=self._take, on_idle=self._idle)
        except Exception as error:
            self.error = error
            self._on_change()

    def _take(self, result: Enhanced) -> None:
        last, frame = self._quick, result.before
        if last and last.place and frame.time <= last.source.time:
            return  # it was shown when the pause began
        self._arrived = time.monotonic()
        place = self.file.place_of(frame) if self.file else None
        number = last.number + 1 if last else 0
        self._quick = FramePair.of(result, self.tuned.chain.tone_curve(), number, place, frame.decoded_at)
        self._show(self._quick, is_new=True)

    def _idle(self) -> None:
        """While the source stands still, show an edit on its last frame, and let that frame settle."""
        if self.source.paused:
            for result in self.tuned.catch_up():
                self._take(result)
            self._arrived = time.monotonic()
        if not (last := self._quick):
            return
        stands_still = self.source.paused or time.monotonic() - self._arrived > _STANDSTILL
        if is_redone := self.tuned.is_outdated and stands_still:
            self._answered = None
            result = self.tuned.redo(last.source)
            self._quick = FramePair.of(result, self.tuned.chain.tone_curve(), last.number, last.place)
        self._show(self._quick, is_new=is_redone)

    def _show(self, quick: FramePair, *, is_new: bool) -> None:
        wish = self._wish(quick.place)
        settled = self.settler.ask(wish) if self.settler else None
        has_settled = settled is not None and settled is not self._settled
        if settled and (is_new or has_settled):
            self.latest = FramePair.of(settled.result, settled.curve, quick.number, quick.place)
        elif is_new:
            self.latest = quick
        self._settled = settled
        self._answered = wish if settled or (self.settler and self.settler.problem) else None
        self._shown_from = quick.source
        if is_new or has_settled:
            self._on_change()

    def _wish(self, place: Place | None) -> Wish | None:
        if not (place and self.source.paused):
            return None
        marks = self.marks
        return Wish(self.tuned.config, marks if marks.holds(place.time) else Marks(), place.time)
