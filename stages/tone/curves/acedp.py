"""Tang and Mat Isa, "An Adaptive Contrast Enhancement Algorithm with Details Preserving".

A picture is classed by the third of the levels that holds the most pixels; a tie is "middle". The share p of
each level f is cut at a plateau, the excess is dropped, and the rest is equalised. The plateau is max(p) + c1
f / 255 for a dark picture, 1/256 for a middle one, and 1/256 + c2 f / 255 for a bright one.

Inferred from an unclear text: the slopes' units, the rule for the class, and the rescaling to white. The
plateau's floor of 1/256 is our choice.
"""

import numpy as np
from pydantic import Field

from lumalift.stages.frame import LEVELS, Floats
from lumalift.stages.params import HistogramParams
from lumalift.stages.tone.curves.he import cumulative_share
from lumalift.stages.tone.methods import even_steps, histogram_method


class AcedpParams(HistogramParams):
    c1: float = Field(
        default=-0.01,
        ge=-1,
        le=0,
        description="Slope of the plateau for dark pictures; the paper uses -0.015 to -0.005.",
    )
    c2: float = Field(
        default=0.007,
        ge=0,
        le=1,
        description="Slope of the plateau for bright pictures; the paper uses 0.005 to 0.007.",
    )


@histogram_method("acedp", AcedpParams)
def acedp(counts: Floats, params: AcedpParams) -> Floats:
    """Equalisation under a plateau chosen for a dark, middling or bright picture.

    On dark pictures it is as harsh as `he`, so set `max_slope` there.
    """
    level, top = np.arange(len(counts)), len(counts) - 1
    is_dark, is_bright = 3 * level < top, 3 * level > 2 * top
    dark, middle, bright = (counts[third].sum() for third in (is_dark, ~is_dark & ~is_bright, is_bright))
    # The slopes are shares of one of 256 levels, however many bins there are.
    shares, flat = counts / counts.sum() * len(counts) / LEVELS, 1 / LEVELS
    if dark > max(middle, bright):
        start, slope = shares.max(), params.c1
    else:
        start, slope = flat, params.c2 if bright > max(dark, middle) else 0
    plateau = np.maximum(start + slope * even_steps(len(counts)), flat)
    return cumulative_share(np.minimum(shares, plateau))
