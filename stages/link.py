"""One link of a chain: a stage, and what the chain does for every stage."""

from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from lumalift.stages.analysis.shared import Analysis
from lumalift.stages.analysis.temporal import PerScene, Tick, Transition, VerdictMeter
from lumalift.stages.finite import NonFiniteError, finite, quiet_numpy
from lumalift.stages.frame import Floats, Frame
from lumalift.stages.framing import Framing
from lumalift.stages.image.curved import Curved, applied
from lumalift.stages.stage import Context, Stage

OnFault = Callable[[str], None]
"""Hears the name of a stage each time that it gives NaN or infinity."""


@dataclass(slots=True)
class Work:
    """A frame on its way through a chain."""

    source: Frame
    picture: Frame | Curved
    """The result so far."""
    tick: Tick
    contexts: dict["Link", Context]
    framing: Framing
    skipped: tuple["Link", ...] = ()
    """The links that passed it unchanged because their stage failed."""

    @property
    def frame(self) -> Frame:
        return applied(self.picture)


class Link:
    """Runs a stage. It gives each scene a new instance, holds frames back and guards against bad values."""

    def __init__(
        self,
        name: str,
        build: Callable[[], Stage[Any]],
        on_fault: OnFault,
        parts: Sequence["Link"] = (),
    ) -> None:
        """`parts` are the links that this one fuses."""
        self._name, self._on_fault, self._parts = name, on_fault, parts
        self._build, self.stage = build, build()
        """An instance that sees no frames, and answers questions about the stage."""
        self._instances = PerScene(lambda: defaultdict[tuple[Link, ...], Stage[Any]](lambda: self._build()))
        """By the links before it that were skipped. Such frames look unlike the rest, and are kept apart."""
        self._verdict = PerScene(lambda: VerdictMeter(self.stage.params.smoothing or 0))
        self._held: deque[Work] = deque()
        self._latest: tuple[Stage[Any], Context] | None = None

    def retuned(self, like: "Link") -> "Link":
        """This link with all that it remembers, at the strength of another one of the same stage."""
        self._build, self.stage = like._build, like.stage
        for instances in self._instances:
            for instance in instances.values():
                instance.params = like.stage.params
        return self

    def strength(self, analysis: Analysis, tick: Tick) -> float:
        """The stage's strength for the next frame that enters the chain."""
        stage = self.stage
        if not (share := stage.params.adaptive_share):
            return float(stage.params.strength)
        if analysis.frame.transfer != "sdr" and not stage.adapts_to_hdr:
            return 0.0
        try:
            need = self._verdict.at(tick).measure(lambda: stage.need(analysis), tick)
        except NonFiniteError:
            self._on_fault(self._name)
            return 0.0
        return float(stage.params.strength * (1 - share * (1 - need)))

    def advance(self, arriving: list[Work], flush: bool) -> list[Work]:
        """Take frames in, and give out those that the stage need not hold back any longer."""
        if not (self.stage.lookahead or self._held):
            for work in arriving:
                self._process(work, work.contexts[self])
            return arriving
        done: list[Work] = []
        for work in arriving:
            if self._held and self._held[0].tick.scene != work.tick.scene:
                done += self._release(keep=0)
            self._held.append(work)
            done += self._release(keep=self.stage.lookahead)
        return done + self._release(keep=0) if flush else done

    def repeat(self, picture: Frame) -> Frame:
        """Treat another picture as the last frame was treated, and learn nothing from it."""
        assert self._latest is not None
        stage, context = self._latest
        tick = replace(context.tick, transition=Transition.HOLD)
        bits = max(context.fraction_bits, picture.fraction_bits)
        with quiet_numpy(), suppress(NonFiniteError):
            if stage.repeatable or not stage.local:
                held = replace(context, tick=tick, mask=None, fraction_bits=bits)
                return stage.process(picture, held)
        return picture

    def tone_curve(self) -> Floats | None:
        with quiet_numpy(), suppress(NonFiniteError):
            curve = self._latest[0].tone_curve() if self._latest else self.stage.tone_curve()
            return None if curve is None else finite(curve)
        return None

    def _release(self, keep: int) -> list[Work]:
        done = []
        while len(self._held) > keep:
            work = self._held.popleft()
            context = work.contexts[self]
            if self._held:
                context = replace(context, later=[(each.frame, each.contexts[self]) for each in self._held])
            self._process(work, context)
            done.append(work)
        return done

    def _process(self, work: Work, context: Context) -> None:
        """If the stage works out NaN or infinity, the frame gets its last good curve or passes unchanged."""
        instances = self._instances.at(context.tick)
        stage = instances[work.skipped]
        self._latest = stage, context
        try:
            work.picture = stage.compose(work.picture, context)
        except NonFiniteError:
            self._recover(work, context, instances.get((), stage))

    def _recover(self, work: Work, context: Context, stage: Stage[Any]) -> None:
        if self._parts:  # one by one, to lose only the curve that is at fault
            for part in self._parts:
                part._process(work, context)
            return
        self._on_fault(self._name)
        self._latest = stage, context
        repeated = self.repeat(work.frame)
        if repeated is work.frame:
            work.skipped += (self,)
        work.picture = repeated
