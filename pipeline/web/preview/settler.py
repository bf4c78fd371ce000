"""Gives a paused frame as the output will have it, by running the chain over the seconds before it."""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from lumalift.errors import LumaliftError
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.media.source import TIME_SLACK
from lumalift.pipeline.messages import ignore
from lumalift.pipeline.run.chains import build_chain
from lumalift.pipeline.run.runner import enhanced_frames
from lumalift.pipeline.run.warm_up import open_before, warm_up_seconds
from lumalift.pipeline.web.preview.marks import Marks
from lumalift.stages.chain import Enhanced
from lumalift.stages.frame import Floats

_QUIET = 0.15
"""Seconds for which a wish must stand before work begins, since a dragged slider makes many."""
_BEHIND = 1.0
"""Seconds before the wanted frame that are kept too, so that a step back needs no new run."""
_AHEAD = 2
"""Frames after it that are made ready, likewise."""
_KEPT_BYTES = 200 << 20


@dataclass(frozen=True, eq=False)
class Wish:
    """A frame, by its time in the file, and the job whose output it should match."""

    config: Config
    marks: Marks
    time: float

    def is_same_job(self, other: "Wish | None") -> bool:
        return other is not None and self.config is other.config and self.marks == other.marks

    def is_same(self, other: "Wish | None") -> bool:
        return other is not None and self.is_same_job(other) and self.time == other.time


class Settled(NamedTuple):
    result: Enhanced
    curve: Floats


class Settler:
    """A thread with its own run over one file. The run stays open around the frame last asked for."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._changed = threading.Condition()
        self._stopping = False
        self._wish: Wish | None = None
        self._begun_for: Wish | None = None
        self._kept: deque[Settled] = deque()
        self._failure: tuple[Wish, str] | None = None

    @property
    def problem(self) -> str:
        """Why the latest wish cannot be met, if it cannot."""
        failure = self._failure
        return failure[1] if failure and failure[0].is_same(self._wish) else ""

    def ask(self, wish: Wish | None) -> Settled | None:
        """The frame if it is ready; otherwise ask again later. With no wish, the run is closed."""
        with self._changed:
            if not (wish.is_same(self._wish) if wish else self._wish is None):
                self._wish = wish
                self._changed.notify()
            return self._found(wish) if wish else None

    @contextmanager
    def running(self) -> Iterator[None]:
        thread = threading.Thread(target=self._work, name="lumalift-settle", daemon=True)
        thread.start()
        try:
            yield
        finally:
            with self._changed:
                self._stopping = True
                self._changed.notify()
            thread.join()

    def _found(self, wish: Wish) -> Settled | None:
        kept = self._kept if wish.is_same_job(self._begun_for) else ()
        return next((each for each in kept if abs(each.result.before.time - wish.time) < TIME_SLACK), None)

    def _work(self) -> None:
        while wish := self._next_wish():
            try:
                self._run(wish)
            except Exception as error:  # the quick picture stays, and the page says so
                self._failure = wish, f"This frame may look different in the output: {error}"

    def _next_wish(self) -> Wish | None:
        with self._changed:
            self._kept.clear()
            while not self._stopping:
                if self._wish is None or self.problem:
                    self._changed.wait()
                elif not self._changed.wait(_QUIET) and self._wish:
                    self._begun_for = self._wish
                    return self._wish
        return None

    def _run(self, wish: Wish) -> None:
        config = wish.marks.applied_to(wish.config)
        chain, is_met = build_chain(config, ignore), False
        # The file's warnings come from the run that plays it.
        warm_up = warm_up_seconds([config]) + _BEHIND
        source, _ = open_before(self._path, config.input, wish.time, warm_up, ignore)
        # With one thread, the chain's curve is that of the frame just given.
        with source, closing(enhanced_frames(source, chain, cores=1)) as results:
            for result in results:
                time = result.before.time
                is_met = is_met or abs(time - wish.time) < TIME_SLACK
                if time > wish.time and not is_met:
                    break
                if time >= wish.time - _BEHIND:
                    self._keep(Settled(result, chain.tone_curve()))
                if not self._wait_for_need(wish, time):
                    return
        if not is_met:
            raise LumaliftError("the file's timestamps do not lead back to it")
        with self._changed:
            self._changed.wait_for(lambda: self._stopping or not (self._wish and self._found(self._wish)))

    def _keep(self, settled: Settled) -> None:
        size = sum(plane.nbytes for plane in (*settled.result.before.planes, *settled.result.after.planes))
        with self._changed:
            self._kept.append(settled)
            if len(self._kept) > max(_KEPT_BYTES // size, _AHEAD + 2):
                self._kept.popleft()

    def _wait_for_need(self, begun_for: Wish, reached: float) -> bool:
        """True once the run's next frame is needed; False if the run no longer leads to what is wanted."""
        with self._changed:
            while (wish := self._wish) and wish.is_same_job(begun_for) and not self._stopping:
                if wish.time > reached + TIME_SLACK:
                    return -_BEHIND <= wish.time - max(reached, begun_for.time) <= _BEHIND
                if not self._found(wish):
                    break
                if sum(each.result.before.time > wish.time + TIME_SLACK for each in self._kept) < _AHEAD:
                    return True
                self._changed.wait()
        return False
