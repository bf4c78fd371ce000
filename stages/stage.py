"""The contract that every stage meets, and the one registry of stages."""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from lumalift.stages.analysis.temporal import Tick
from lumalift.stages.frame import Floats, Frame, Plane
from lumalift.stages.params import Params

P = TypeVar("P", bound=Params)


@dataclass(frozen=True, slots=True)
class Context:
    """What the chain tells a stage about the current frame."""

    tick: Tick
    source: Frame
    """The frame as it entered the chain."""
    mask: Plane | None = None
    """Luma-sized uint8, non-zero where pixels count in measurements; None counts them all."""
    last: bool = True
    """No stage follows that would make rounding to the frame's depth visible."""


class Stage(ABC, Generic[P]):
    """One step of a chain. It lives for one run of frames of one layout and may remember earlier ones."""

    local = True
    """Whether a pixel's result depends on its place or its neighbours, so that no LUT can stand for it."""

    def __init__(self, params: P) -> None:
        """`params` arrive with the chain's colour mode, smoothing and strength filled in."""
        self.params = params

    @abstractmethod
    def process(self, frame: Frame, context: Context) -> Frame:
        """Return the new frame, of the same size. The chain restores colour model and depth."""

    def steepest(self, context: Context) -> float:
        """A bound on how much this stage will amplify small differences in the coming frame."""
        return math.inf

    def tone_curve(self) -> Floats | None:
        """The last frame's curve at 256 even steps, on 0..1, if one curve describes this stage."""
        return None


@dataclass(frozen=True)
class StageType:
    """A registry entry."""

    name: str
    doc: str
    """A one-line summary, then any detail."""
    params: type[Params]
    build: Callable[[Any], Stage[Any]]
    curve: Callable[[Floats, Any], Floats] | None = None
    """For a global method, its pure function from a histogram and parameters to a curve."""

    @property
    def summary(self) -> str:
        return self.doc.partition("\n")[0]


REGISTRY: dict[str, StageType] = {}
"""Read it through `catalog.stage_types`, which loads the built-in stages first."""


def register(entry: StageType) -> None:
    if entry.name in REGISTRY:
        raise ValueError(f"a stage named {entry.name!r} exists already; choose another name")
    REGISTRY[entry.name] = entry


S = TypeVar("S", bound=type[Stage[Any]])


def stage(name: str, params: type[Params]) -> Callable[[S], S]:
    """Register a `Stage` subclass; its docstring is its help."""

    def decorate(cls: S) -> S:
        register(StageType(name, inspect.getdoc(cls) or name, params, cls))
        return cls

    return decorate
