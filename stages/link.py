"""One link of a chain: a stage, with a separate memory for each scene and a guard against bad values."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from lumalift.stages.analysis.temporal import Transition
from lumalift.stages.finite import NonFiniteError, finite, quiet_numpy
from lumalift.stages.frame import Floats, Frame
from lumalift.stages.stage import Context, Stage


class Link:
    """Gives each scene a new instance of the stage, so that no stage need know about cuts or flashes.

    The instance of the scene before a cut is kept for as long as that cut may turn out to be a flash.
    """

    def __init__(
        self,
        name: str,
        build: Callable[[], Stage[Any]],
        on_fault: Callable[[str], None],
        parts: Sequence["Link"] = (),
    ) -> None:
        """`on_fault` hears the name whenever the stage fails. `parts` are the links that this one fuses."""
        self._name, self._build, self._on_fault, self._parts = name, build, on_fault, parts
        self.stage = build()
        """The instance that saw the last frame."""
        self._by_scene: dict[int, Stage[Any]] = {}
        self._used = False

    def process(self, frame: Frame, context: Context) -> Frame:
        """If the stage works out NaN or infinity, the frame gets its last good curve or passes unchanged."""
        stage = self._stage_for(context)
        with quiet_numpy():
            with suppress(NonFiniteError):
                return stage.process(frame, context)
            if self._parts:  # one by one, to lose only the curve that is at fault
                for part in self._parts:
                    frame = part.process(frame, context)
                return frame
            self._on_fault(self._name)
            if not stage.local:
                with suppress(NonFiniteError):
                    return stage.process(
                        frame, replace(context, tick=replace(context.tick, event=Transition.HOLD))
                    )
        return frame

    def steepest(self, context: Context) -> float:
        try:
            with quiet_numpy():
                return self._stage_for(context).steepest(context)
        except NonFiniteError:
            self._on_fault(self._name)
            return math.inf

    def tone_curve(self) -> Floats | None:
        with quiet_numpy(), suppress(NonFiniteError):
            curve = self.stage.tone_curve()
            return None if curve is None else finite(curve)
        return None

    def _stage_for(self, context: Context) -> Stage[Any]:
        tick = context.tick
        if tick.event is Transition.HOLD:
            return self.stage
        if tick.scene not in self._by_scene:
            self._by_scene[tick.scene] = self._build() if self._used else self.stage
            self._used = True
        for scene in self._by_scene.keys() - {tick.scene, tick.interrupted_scene}:
            del self._by_scene[scene]
        self.stage = self._by_scene[tick.scene]
        return self.stage
