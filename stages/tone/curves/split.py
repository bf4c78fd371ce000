"""Equalisation in parts: each keeps its own range of levels, which holds the picture's brightness.

A part from lo to hi with counts s sends f to lo + (hi - lo) (s[lo] + ... + s[f]) / sum(s). The level of a cut
belongs to the lower part. With a plateau, s is first clipped to it, and s[f] counts half, which is inferred.
Our choice: a cut leaves an occupied level on each side, and a part with only one is not cut.
"""

from collections.abc import Callable

import numpy as np
from pydantic import Field

from lumalift.stages.frame import Floats
from lumalift.stages.params import HistogramParams
from lumalift.stages.tone.curves.he import cumulative_share
from lumalift.stages.tone.methods import histogram_method

Splitter = Callable[[Floats], int]
"""Gives the last level of the lower part."""
Equaliser = Callable[[Floats], Floats]


class RecursiveParams(HistogramParams):
    depth: int = Field(
        default=2, ge=1, le=8, description="Rounds of splitting. More keeps the brightness and does less."
    )


def _mean(counts: Floats) -> int:
    return int(np.average(np.arange(len(counts)), weights=counts) + 1e-9)


def _median(counts: Floats) -> int:
    return int(cumulative_share(counts).searchsorted(0.5 - 1e-12))


def _under_plateau(counts: Floats, plateau: float) -> Floats:
    clipped = np.minimum(counts, plateau)
    shares: Floats = (clipped.cumsum() - clipped / 2) / clipped.sum()
    return shares


def _under_mean(counts: Floats) -> Floats:
    return _under_plateau(counts, counts.mean())


def _under_median(counts: Floats) -> Floats:
    return _under_plateau(counts, float(np.median(counts[counts > 0])))


def _in_parts(counts: Floats, split: Splitter, equalise: Equaliser, depth: int = 1) -> Floats:
    def levels(part: Floats, rounds: int) -> Floats:
        occupied = np.flatnonzero(part)
        if not rounds or len(occupied) < 2:
            return (len(part) - 1) * equalise(part)
        # Each side keeps an occupied level, even when the top one holds most of the pixels.
        upper = min(max(split(part), occupied[0]) + 1, occupied[-1])
        return np.concatenate([levels(part[:upper], rounds - 1), upper + levels(part[upper:], rounds - 1)])

    return levels(counts, depth) / (len(counts) - 1)


@histogram_method("bbhe", HistogramParams)
def bbhe(counts: Floats, params: HistogramParams) -> Floats:
    """Equalises below and above the mean separately, which keeps the brightness closer than `he`."""
    return _in_parts(counts, _mean, cumulative_share)


@histogram_method("dsihe", HistogramParams)
def dsihe(counts: Floats, params: HistogramParams) -> Floats:
    """Equalises below and above the median separately."""
    return _in_parts(counts, _median, cumulative_share)


@histogram_method("rmshe", RecursiveParams)
def rmshe(counts: Floats, params: RecursiveParams) -> Floats:
    """Splits at the mean again and again, and equalises each part: a gentler `bbhe`."""
    return _in_parts(counts, _mean, cumulative_share, params.depth)


@histogram_method("rsihe", RecursiveParams)
def rsihe(counts: Floats, params: RecursiveParams) -> Floats:
    """Splits at the median again and again, and equalises each part: a gentler `dsihe`."""
    return _in_parts(counts, _median, cumulative_share, params.depth)


@histogram_method("bhepl", HistogramParams)
def bhepl(counts: Floats, params: HistogramParams) -> Floats:
    """`bbhe` with each part clipped at its mean count, so that large flat areas stay smooth."""
    return _in_parts(counts, _mean, _under_mean)


@histogram_method("bhepl-d", HistogramParams)
def bhepl_d(counts: Floats, params: HistogramParams) -> Floats:
    """`bbhe` with each part clipped at its median count. An approximate reading of the method."""
    return _in_parts(counts, _mean, _under_median)


@histogram_method("bpplhe", HistogramParams)
def bpplhe(counts: Floats, params: HistogramParams) -> Floats:
    """`dsihe` with each part clipped at its median count. An approximate reading of the method."""
    return _in_parts(counts, _median, _under_median)
