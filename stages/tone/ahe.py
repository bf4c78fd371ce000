"""Adaptive histogram equalisation over a true sliding window.

A pixel becomes the share of its window that is no brighter; the picture is mirrored at its borders. The
window slides by updating its histogram, so the cost does not grow with its area. `max_slope` clips that
histogram and spreads the excess. A bin keeps at least one pixel, so in windows below about 16 pixels the gain
can pass the limit. Without it, a change of exposure leaves the ranks as they were, so nothing flickers.
"""

from functools import partial

import numpy as np
from pydantic import Field

from lumalift.stages.frame import Plane
from lumalift.stages.image import levels
from lumalift.stages.kernels import loops
from lumalift.stages.params import ContrastParams, Seconds
from lumalift.stages.stage import Context, stage
from lumalift.stages.tone.modes import Operator, Signal, ToneStage


class AheParams(ContrastParams):
    window: int = Field(
        default=64, ge=2, le=2048, description="Side of the window in pixels. Smaller is harsher, not faster."
    )
    max_slope: float | None = Field(
        default=None,
        ge=1,
        le=255,
        description="Largest contrast gain. Without it, flat areas turn to noise or to white.",
    )
    smoothing: Seconds | None = Field(
        default=None, description="Affects only `adaptive`: each window sees the current frame alone."
    )


class AheOperator(Operator):
    """Maps each pixel to its rank in the window round it.

    It keeps nothing between frames: windows have no lasting histogram, and averaged pixels would ghost.
    """

    def __init__(self, params: AheParams) -> None:
        self._params = params

    def __call__(self, signal: Signal, context: Context) -> Plane:
        plane, scale, side = signal.plane, signal.scale, self._params.window
        if plane.min() == plane.max():
            return signal.target.encode(scale.decode(plane))
        padded = np.pad(plane, (side // 2, (side - 1) // 2), mode="reflect")
        ranks, bins = np.empty(plane.shape, np.float32), scale.nominal
        limit = self._count_limit(bins.stop - bins.start)
        loops.rank_window(padded, ranks, levels.per_bin(scale), limit, bins.start, bins.stop - 1)
        if signal.strength < 1:
            ranks = signal.strength * ranks + (1 - signal.strength) * scale.decode(plane)
        return signal.target.encode(ranks)

    def _count_limit(self, bins: int) -> int:
        area = self._params.window**2
        if self._params.max_slope is None:
            return area
        # Spreading the clipped excess adds up to 1 to every slope.
        return max(1, int((self._params.max_slope - 1) * area / bins))


@stage("ahe", AheParams)
class Ahe(ToneStage[AheParams]):
    """Each pixel becomes its rank among its neighbours: the most local detail, and the most noise."""

    def __init__(self, params: AheParams) -> None:
        super().__init__(params, partial(AheOperator, params))
