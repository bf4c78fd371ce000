"""Lisani, Petro and Sbert, "Color and Contrast Enhancement by Controlled Piecewise Affine Histogram
Equalization".

The curve is N straight pieces, from the darkest occupied level at output 0, as in the authors' program. Piece
k ends at the lowest level that has k / N of the pixels at or below it. It aims at 255 k / N with a bounded
slope, so later pieces make up what a limited one lost. A piece of no width is skipped. Our choices: one last
piece aims at white, and `rgb-ratio` has a bin for every value of R + G + B.
"""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from lumalift.stages.frame import Floats
from lumalift.stages.params import HistogramParams
from lumalift.stages.tone.methods import histogram_method


class PaeParams(HistogramParams):
    segments: int = Field(
        default=5, ge=1, le=255, description="Straight pieces in the curve. More comes closer to plain HE."
    )
    min_slope: float = Field(
        default=0, ge=0, le=255, description="Smallest contrast gain. Too much burns highlights."
    )
    max_slope: float = Field(
        default=3, ge=0, le=255, description="Largest contrast gain. Too much amplifies noise."
    )

    @model_validator(mode="after")
    def _slopes_in_order(self) -> Self:
        if self.min_slope > self.max_slope:
            raise ValueError(f"min_slope must not be above max_slope ({self.max_slope:g})")
        return self


@histogram_method("pae", PaeParams, fine_bins=True)
def pae(counts: Floats, params: PaeParams) -> Floats:
    """Piecewise affine equalisation: global contrast with a bounded slope.

    The darkest level always becomes black, and white need not stay white.
    """
    top, segments = len(counts) - 1, params.segments
    running = counts.cumsum()
    targets = np.arange(1, segments + 1) * running[-1] * (1 - 1e-12)
    knots = (segments * running).searchsorted(targets).tolist()
    xs, ys = [int(np.flatnonzero(counts)[0])], [0.0]
    # One more piece aims at white, for highlights that the histogram did not see.
    for number, x in enumerate([*knots, top], start=1):
        if x > xs[-1]:
            slope = (top * min(number / segments, 1) - ys[-1]) / (x - xs[-1])
            ys.append(ys[-1] + min(max(slope, params.min_slope), params.max_slope) * (x - xs[-1]))
            xs.append(x)
    curve: Floats = np.interp(np.arange(top + 1), xs, ys) / top
    return curve
