"""A list of stages run as one: frame in, frame out."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from pydantic import Field

from lumalift.stages.analysis.bars import Bars, find_bars
from lumalift.stages.analysis.cuts import CutDetector
from lumalift.stages.analysis.temporal import Tick, Transition
from lumalift.stages.catalog import stage_types
from lumalift.stages.finite import NonFiniteError
from lumalift.stages.frame import Floats, Frame, Plane
from lumalift.stages.image import convert
from lumalift.stages.kernels import loops
from lumalift.stages.link import Link
from lumalift.stages.params import ColorMode, Params, Seconds, Settings
from lumalift.stages.regions import Regions
from lumalift.stages.stage import Context
from lumalift.stages.tone.methods import FixedCurveStage, even_steps

_HIDES_ROUNDING = 1.5
"""A smaller gain does not make steps of one level visible, and works much faster on rounded pixels."""
_BAR_SEARCH_INTERVAL = 0.25

_log = logging.getLogger("lumalift")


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


def _build(
    steps: Sequence[StageSpec], settings: ChainSettings, on_fault: Callable[[str], None]
) -> list[Link]:
    types = stage_types()
    links: list[Link] = []
    for step in steps:
        own = step.params
        inherited = {
            "color": own.color or settings.color,
            "smoothing": settings.smoothing if own.smoothing is None else own.smoothing,
            "strength": own.strength * settings.strength,
        }
        if not inherited["strength"]:
            continue
        link = Link(step.name, partial(types[step.name].build, own.model_copy(update=inherited)), on_fault)
        before, stage = links[-1].stage if links else None, link.stage
        if (
            isinstance(before, FixedCurveStage)
            and isinstance(stage, FixedCurveStage)
            and before.params.color == stage.params.color
        ):
            links[-1] = Link(step.name, partial(before.then, stage), on_fault, parts=(links[-1], link))
        else:
            links.append(link)
    return links


def _refuse(stage: str) -> None:
    raise NonFiniteError(f"the stage '{stage}' gave NaN or infinity")


@dataclass(frozen=True)
class HalfDone:
    """A frame in the middle of a chain, with all that the rest needs."""

    frame: Frame
    context: Context
    stages: list[Link]
    weights: list[Plane] | None
    bars: Bars

    @property
    def cut(self) -> bool:
        return self.context.tick.event is Transition.CUT

    def finish(self) -> Frame:
        result, source = self.frame, self.context.source
        if not self.stages:
            return source
        for index, stage in enumerate(self.stages, start=1):
            ahead = math.prod(later.steepest(self.context) for later in self.stages[index:])
            # RGB is worked on as YUV, which needs its extra bits for the way back.
            last = ahead < _HIDES_ROUNDING and source.model != "rgb"
            result = stage.process(result, replace(self.context, last=last))
        result = convert.conform(result, source)
        if self.weights is not None:
            result = _crossfaded(source, result, self.weights)
        return self.bars.restored(result, source) if self.bars else result


class Chain:
    """Runs the stages on one stream of frames. It starts afresh when their size or format changes."""

    def __init__(
        self,
        steps: Sequence[StageSpec],
        settings: ChainSettings,
        on_fault: Callable[[str], None] | None = None,
    ) -> None:
        """`on_fault` hears the name of a stage that gave NaN or infinity. Without it, that is an error."""
        self._steps, self._settings, self._on_fault = tuple(steps), settings, on_fault or _refuse
        self._stages = _build(steps, settings, self._on_fault)
        self._layout: tuple[object, ...] | None = None
        self._cuts = CutDetector()
        self._bars, self._bar_search = Bars(), 0.0
        self._region_mask: Plane | None = None
        self._mask: Plane | None = None
        self._weights: list[Plane] | None = None
        self.cut = False
        """Whether the last frame began a scene."""

    def process(self, frame: Frame) -> Frame:
        return self.begin(frame).finish()

    def begin(self, frame: Frame) -> HalfDone:
        """Run the first half of the stages. Another thread may finish frames, in order, while more begin."""
        if frame.layout != self._layout:
            self._start(frame)
        tick = self._cuts.observe(frame)
        self.cut = tick.event is Transition.CUT
        if self._stages and self._settings.regions.black_bars:
            self._follow_bars(frame, tick)
        context, half = Context(tick, frame, self._mask, last=False), len(self._stages) // 2
        result = frame
        for stage in self._stages[:half]:
            result = stage.process(result, context)
        return HalfDone(result, context, self._stages[half:], self._weights, self._bars)

    def tone_curve(self) -> Floats:
        """The last frame's global curves in one, at 256 even steps on 0..1. Local stages are left out."""
        total = even_steps()
        for stage in self._stages:
            if (curve := stage.tone_curve()) is not None:
                total = np.interp(total, even_steps(), np.clip(curve, 0, 1))
        return total

    @property
    def is_global(self) -> bool:
        """Whether the last frame's result at each pixel followed from that pixel's colour alone."""
        return self._weights is None and not any(link.stage.local for link in self._stages)

    def _start(self, frame: Frame) -> None:
        if self._layout is not None:
            self._stages = _build(self._steps, self._settings, self._on_fault)
        self._layout = frame.layout
        self._cuts, self._bars = CutDetector(), Bars()
        self._mask = self._region_mask = self._settings.regions.measure_mask(frame)
        self._weights = self._settings.regions.apply_weights(frame)
        if self._mask is not None and not self._mask.any():
            width, height = convert.display_size(frame)
            _log.warning(f"the regions leave nothing of this {width}x{height} picture to measure; check them")
            self._mask = self._region_mask = None

    def _follow_bars(self, frame: Frame, tick: Tick) -> None:
        searched, self._bar_search = self._bar_search, tick.time // _BAR_SEARCH_INTERVAL
        if not self._bars and tick.event is Transition.CONTINUE and searched == self._bar_search:
            return
        bars = find_bars(frame, Bars() if frame.time is None else self._bars)
        if bars != self._bars:
            self._bars = bars
            self._mask = bars.masked(self._region_mask, frame) if bars else self._region_mask


def _crossfaded(original: Frame, enhanced: Frame, weights: list[Plane]) -> Frame:
    result = convert.blank_like(enhanced)
    for planes in zip(original.planes, enhanced.planes, weights, result.planes, strict=True):
        loops.crossfade(*planes)
    return result
