"""A list of stages run as one: frames in, enhanced frames out."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from pydantic import Field

from lumalift.stages.analysis.bars import Bars, find_bars
from lumalift.stages.analysis.cuts import CutDetector
from lumalift.stages.analysis.motion import Pyramid
from lumalift.stages.analysis.shared import Analysis
from lumalift.stages.analysis.temporal import Tick, Transition
from lumalift.stages.catalog import built_in_types, name_of_built_in
from lumalift.stages.finite import NonFiniteError, quiet_numpy
from lumalift.stages.frame import Floats, Format, Frame
from lumalift.stages.framing import Framing, StageView
from lumalift.stages.geometry.window import GeometryParams
from lumalift.stages.image import convert
from lumalift.stages.link import Link, OnFault, Work
from lumalift.stages.params import ColorMode, Params, Seconds, Settings
from lumalift.stages.regions import Regions
from lumalift.stages.stage import Context, StageType
from lumalift.stages.tone.methods import FixedCurveStage, even_steps

Pass = Callable[[list[Any], bool], list[Any]]
"""One step of a frame's way: it takes what the pass before it gave and whether to flush, and gives what it
has finished. A chain's first pass takes `Frame`s, its last gives `Enhanced`, and `Work` goes in between."""

_HIDES_ROUNDING = 1.5
"""A smaller gain does not make steps of one level visible, and works much faster on rounded pixels."""
_BAR_SEARCH_INTERVAL = 0.25
"""Seconds between looks for black bars, while there are none."""


class ChainSettings(Settings):
    """What holds for all stages of a chain."""

    color: ColorMode = Field(default="luma", description="Which values the tone stages work on.")
    smoothing: Seconds = Field(default=1.0, description="Time constant in seconds; 0 takes each frame alone.")
    strength: float = Field(default=1.0, ge=0, le=1, description="Scales the strength of every stage.")
    regions: Regions = Field(default_factory=Regions, description="Where to measure and where to enhance.")


@dataclass(frozen=True)
class StageSpec:
    """A stage as a config gives it."""

    name: str
    params: Params
    custom: StageType | None = field(default=None, compare=False)
    """The user's stage that it names, which stays its own even if the name is registered anew."""

    @property
    def type(self) -> StageType:
        return self.custom or built_in_types()[self.name]

    @property
    def written_name(self) -> str:
        """The name that reads back as this very stage."""
        return self.name if self.custom else name_of_built_in(self.name)


@dataclass(frozen=True, slots=True)
class Enhanced:
    """One frame, as it entered a chain and as it left."""

    before: Frame
    after: Frame
    cut: bool
    """Whether it began a scene."""
    framing: Framing

    @property
    def unenhanced(self) -> Frame:
        """`before`, cropped and scaled as `after` is."""
        return self.framing.reframed(self.before)


class Processor(ABC):
    """What the runner drives: a chain, or something made of chains."""

    passes: Sequence[Pass]
    """Each must see the frames in order, but needs nothing of the others, so they can run at once.

    Whoever calls them does so within `quiet_numpy`.
    """
    delay = 0
    """The most frames that it holds back."""
    useful_threads = 1
    """How many of its passes have enough work to keep a thread busy."""

    @abstractmethod
    def output_format(self, given: Format) -> Format:
        """The format of the frames that it makes of frames in the given one."""

    @abstractmethod
    def restart(self) -> None:
        """Take the next frame for the first of another video."""

    def push(self, *frames: Frame, flush: bool = False) -> list[Enhanced]:
        """The frames that are finished, once these have come. With `flush`, none is held back."""
        items: list[Any] = list(frames)
        with quiet_numpy():
            for each in self.passes:
                items = each(items, flush)
        return items

    def process(self, frame: Frame) -> Frame:
        """This very frame, enhanced at once and so with no look-ahead."""
        return self.push(frame, flush=True)[-1].after


class Chain(Processor):
    """Runs the stages on one stream of frames. It starts afresh when their format changes."""

    def __init__(
        self,
        specs: Sequence[StageSpec],
        settings: ChainSettings,
        on_fault: OnFault | None = None,
    ) -> None:
        """Without `on_fault`, a stage that gives NaN or infinity is an error."""
        self._specs, self._settings, self._on_fault = specs, settings, on_fault or _refuse
        self._regions = settings.regions
        self._cuts = CutDetector()
        self._bar_interval = 0.0
        """The number of the interval in which the latest frame fell."""
        self._pyramids: dict[StageView, Pyramid] = {}
        self._use(_links(specs, settings, self._on_fault))

    def set_strength(self, strength: float) -> None:
        """From the next frame on. Stages keep what they remember, unless it was or becomes 0."""
        links = _links(self._specs, self._settings.model_copy(update={"strength": strength}), self._on_fault)
        if len(links) == len(self._links):
            # A fixed curve has its strength built in, and remembers nothing.
            pairs = zip(self._links, links, strict=True)
            links = [
                new if isinstance(new.stage, FixedCurveStage) else old.retuned(new) for old, new in pairs
            ]
        self._use(links)

    def _use(self, links: list[Link]) -> None:
        self._links = links
        self._framing: Framing | None = None
        self.passes = (self._plan, *(link.advance for link in links), self._finish)
        self.delay = sum(link.stage.lookahead for link in links)
        self.useful_threads = max(len(links), 1)

    def output_format(self, given: Format) -> Format:
        for link in self._links:
            given = link.stage.output_format(given)
        return given

    def restart(self) -> None:
        self._cuts.restart()

    def tone_curve(self) -> Floats:
        """The last frame's global curves in one, at 256 even steps on 0..1. Local stages are left out."""
        total = even_steps()
        for link in self._links:
            if (curve := link.tone_curve()) is not None:
                total = np.interp(total, even_steps(), np.clip(curve, 0, 1))
        return total

    @property
    def is_global(self) -> bool:
        """Whether the result at each pixel follows from that pixel's colour alone."""
        return not self._regions.apply and not any(link.stage.local for link in self._links)

    def _plan(self, frames: list[Frame], _: bool) -> list[Work]:
        return [self._planned(frame) for frame in frames]

    def _planned(self, source: Frame) -> Work:
        """Find what the stages share: cuts, bars, measurements, and how much precision each must keep."""
        framing = self._framing
        if framing is None or framing.format != source.format:
            framing = self._renew_framing(source, Bars())
        # What is cropped off before any enhancement has no say in cuts.
        tick = self._cuts.observe(framing.first_view(source))
        if (bars := self._bars(source, tick, framing.bars)) != framing.bars:
            framing = self._renew_framing(source, bars)
        before = self._pyramids if tick.transition is Transition.CONTINUE else {}
        analyses = {
            view: Analysis(view.of(source), view.source_mask, before.get(view)) for view in set(framing.views)
        }
        self._pyramids = {view: analysis.pyramid for view, analysis in analyses.items()}

        contexts, gain_to_come = {}, 1.0  # from the last stage back, as precision depends on what follows
        for link, view in zip(self._links[::-1], framing.views[::-1], strict=True):
            strength = link.strength(analyses[view], tick)
            # RGB is worked on as YUV, which needs its extra bits for the way back.
            rounds = gain_to_come < _HIDES_ROUNDING and source.model != "rgb"
            bits = 0 if rounds else source.working_bits
            contexts[link] = Context(tick, analyses[view], view.mask, strength, bits)
            gain_to_come *= link.stage.max_gain(strength)
        return Work(source, source, tick, contexts, framing)

    def _renew_framing(self, source: Frame, bars: Bars) -> Framing:
        self._framing = Framing(source, [link.stage for link in self._links], self._regions, bars)
        return self._framing

    def _bars(self, source: Frame, tick: Tick, known: Bars) -> Bars:
        previous, self._bar_interval = self._bar_interval, tick.time // _BAR_SEARCH_INTERVAL
        is_due = bool(known) or tick.transition is not Transition.CONTINUE or previous != self._bar_interval
        if not (is_due and self._links and self._regions.black_bars):
            return known
        return find_bars(source, Bars() if source.photo else known)

    def _finish(self, works: list[Work], _: bool) -> list[Enhanced]:
        return [
            Enhanced(w.source, self._finished(w), w.tick.transition is Transition.CUT, w.framing)
            for w in works
        ]

    def _finished(self, work: Work) -> Frame:
        source, result = work.source, work.frame
        if not self._links:
            return source
        like = result.with_planes(result.planes, source.fraction_bits)
        if (like.model, like.full_range) != (source.model, source.full_range):
            like = replace(like, model=source.model, full_range=source.full_range)
        return work.framing.confined(convert.conform(result, like), source)


def _links(specs: Sequence[StageSpec], settings: ChainSettings, on_fault: OnFault) -> list[Link]:
    """A link for each stage that has any strength. Neighbouring fixed curves share one."""
    links: list[Link] = []
    for spec in specs:
        own = spec.params
        inherited = {
            "color": own.color or settings.color,
            "smoothing": settings.smoothing if own.smoothing is None else own.smoothing,
            "strength": own.strength * (1 if isinstance(own, GeometryParams) else settings.strength),
        }
        if not inherited["strength"]:
            continue
        link = Link(spec.name, partial(spec.type.build, own.model_copy(update=inherited)), on_fault)
        before, stage = links[-1].stage if links else None, link.stage
        if (
            isinstance(before, FixedCurveStage)
            and isinstance(stage, FixedCurveStage)
            and before.params.color == stage.params.color
        ):
            links[-1] = Link(spec.name, partial(before.then, stage), on_fault, parts=(links[-1], link))
        else:
            links.append(link)
    return links


def _refuse(stage: str) -> None:
    raise NonFiniteError(f"the stage '{stage}' gave NaN or infinity")
