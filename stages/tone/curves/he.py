"""Histogram equalisation, plain and contrast-limited. Gonzalez and Woods, "Digital Image Processing".

With p the share of pixels at a level and F the share at or below it, `he` gives 255 F, rounded as in Wang's
worked example; Yu, Ju and Luo truncate. `clhe` first cuts p at clip_limit / 256 and spreads the excess
evenly, once. Their program limits a pixel count; a multiple of the mean bin does not depend on the picture's
size.
"""

import numpy as np
from pydantic import Field

from lumalift.stages.frame import Floats
from lumalift.stages.params import HistogramParams
from lumalift.stages.tone.methods import histogram_method


class ClheParams(HistogramParams):
    clip_limit: float = Field(
        default=3,
        gt=0,
        le=256,
        description="Tallest bin, as a multiple of the mean: about the largest gain. Too much shows noise.",
    )


def cumulative_share(counts: Floats) -> Floats:
    """The share of all pixels at or below each level."""
    running = counts.cumsum()
    shares: Floats = running / running[-1]
    return shares


@histogram_method("he", HistogramParams)
def he(counts: Floats, params: HistogramParams) -> Floats:
    """Histogram equalisation: the strongest global contrast, noise and all."""
    return cumulative_share(counts)


@histogram_method("clhe", ClheParams)
def clhe(counts: Floats, params: ClheParams) -> Floats:
    """Contrast-limited equalisation: what `clahe` does to a tile, done to the whole picture."""
    clipped = np.minimum(counts / counts.sum(), params.clip_limit / len(counts))
    return cumulative_share(clipped + max(1 - clipped.sum(), 0) / len(counts))
