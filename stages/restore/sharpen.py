"""Unsharp masking that leaves noise alone and never overshoots."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from lumalift.stages.analysis.noise import NoiseMeter
from lumalift.stages.frame import Frame
from lumalift.stages.image import convert
from lumalift.stages.kernels import loops
from lumalift.stages.params import Params
from lumalift.stages.stage import Context, Stage, stage

_LEAST_NOISE = 0.4
"""In 8-bit levels. Even a clean picture has steps of one level, which are not detail."""


class SharpenParams(Params):
    amount: float = Field(default=1.5, ge=0, le=8, description="How much fine detail is added again.")
    threshold: float = Field(
        default=2,
        ge=0,
        le=10,
        description="Detail below this many deviations of the measured noise is left as it is.",
    )


@stage("sharpen", SharpenParams)
class Sharpen(Stage[SharpenParams]):
    """Steepens edges and fine detail, but not noise, which it measures itself.

    No pixel leaves the range of its neighbours, so edges get no bright or dark rims. Put it last.
    """

    def __init__(self, params: SharpenParams) -> None:
        super().__init__(params)
        self._noise = NoiseMeter(params.smoothing or 0)

    def max_gain(self, strength: float) -> float:
        return 1 + strength * self.params.amount

    def process(self, frame: Frame, context: Context) -> Frame:
        frame = convert.with_luma_plane(frame)
        luma, *chroma = frame.planes
        noise = float(self._noise.measure(luma, frame.scale, context.mask, context.tick).deviation)
        threshold = self.params.threshold * max(noise, _LEAST_NOISE) * frame.scale.bin_width
        out = np.empty(luma.shape, luma.dtype)
        loops.sharpen(luma, out, context.strength * self.params.amount, threshold)
        return replace(frame, planes=(out, *chroma))
