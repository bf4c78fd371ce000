"""The contract that every stage meets, and the one registry of stages."""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from lumalift.stages.analysis.shared import Analysis
from lumalift.stages.analysis.temporal import Tick
from lumalift.stages.frame import Floats, Format, Frame, Plane
from lumalift.stages.image.curved import Curved, applied
from lumalift.stages.params import Params

P = TypeVar("P", bound=Params)


@dataclass(slots=True)  # not frozen, which is several times slower to make
class Context:
    """What the chain tells a stage about the current frame."""

    tick: Tick
    analysis: Analysis
    """Measurements of the frame as it entered the chain, which all stages share."""
    mask: Plane | None = None
    """Luma-sized uint8, non-zero where pixels count in measurements; None counts them all."""
    strength: float = 1.0
    """The stage's strength for this frame, once `adaptive` has had its say."""
    fraction_bits: int = 0
    """Extra precision for the result. It is 0 where no later gain would make rounding visible."""
    later: Sequence[tuple[Frame, "Context"]] = ()
    """The next frames of the scene as they reach this stage: `Stage.lookahead` of them, or what is left."""


class Stage(ABC, Generic[P]):
    """One step of a chain. An instance sees the frames of one scene, in order, and may remember them."""

    local = True
    """Whether a pixel's result depends on its place or its neighbours, so that no LUT can stand for it."""
    repeatable = False
    """Whether, though local, it can apply its last curves to a frame for which it fails to find new ones."""
    adapts_to_hdr = False
    """Whether `need` can judge HDR, which is flat by design. If not, an adaptive stage leaves it alone."""
    lookahead = 0
    """How many frames the chain holds back, so that the stage can see them in `Context.later`."""

    def __init__(self, params: P) -> None:
        """`params` arrive with the chain's colour mode, smoothing and strength filled in.

        The strength may change between frames, so read it anew each time, and apply it after any smoothing.
        """
        self.params = params

    def output_format(self, given: Format) -> Format:
        """The format of the frames that `process` makes of frames in the given one."""
        return given

    @abstractmethod
    def process(self, frame: Frame, context: Context) -> Frame:
        """The new frame. The chain restores colour model and depth at its end."""

    def compose(self, picture: Frame | Curved, context: Context) -> Frame | Curved:
        """As `process`, for a stage that can leave a curve to the next one, or take one over."""
        return self.process(applied(picture), context)

    def need(self, analysis: Analysis) -> float:
        """0 to 1: how far a frame calls for the adaptive share of the strength. Most stages wait for haze."""
        return analysis.haze

    def max_gain(self, strength: float) -> float:
        """A bound on how much the stage amplifies small differences. It depends on the parameters alone."""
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


BUILT_IN: dict[str, StageType] = {}
CUSTOM: dict[str, StageType] = {}
"""Users' stages. Read both through `catalog.stage_types`, which loads the built-in ones first."""


def register(entry: StageType) -> None:
    if entry.name in BUILT_IN:
        raise ValueError(f"a stage named {entry.name!r} exists already; choose another name")
    BUILT_IN[entry.name] = entry


S = TypeVar("S", bound=type[Stage[Any]])


def stage(name: str, params: type[Params]) -> Callable[[S], S]:
    """Register a `Stage` subclass; its docstring is its help."""

    def decorate(cls: S) -> S:
        register(StageType(name, inspect.getdoc(cls) or name, params, cls))
        return cls

    return decorate
