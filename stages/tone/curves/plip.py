"""Zhao and Zhou, "An Image Contrast Enhancement Algorithm Using PLIP-based Histogram Modification".

For a level f, with C the share of pixels at or above it:

    plip-he   E(f) = 255 - gamma (1 - (1 - 255 / gamma)^C)
    sigmoid   S(f) = 127.5 (1 + tanh(a (f - 127.5)) / tanh(127.5 a)), with a such that S(25) = y4
    plip      matches the histogram h to (h + phi h_E + psi h_S) / (1 + phi + psi)

h_E and h_S are the histograms after E and S. We read C as the scalar of the PLIP product; in the printed
order the curve would not span the range. The paper's gamma and k cancel out of S, and the default of y4 is
ours. We match to the target, since equalising it would weaken as phi grows, and the paper says the opposite.
The curve blend, (f + phi E + psi S) / (1 + phi + psi), is our own.

The paper's SDME scores for unchanged photos come near only on floating-point pixels, where rounding errors
count as detail. No reading that we tried reaches its scores for the method.
"""

import math
from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from lumalift.stages.finite import finite
from lumalift.stages.frame import ROUNDING_SLACK, Floats, clipped
from lumalift.stages.params import HistogramParams, Params
from lumalift.stages.tone.curves import plip_ops
from lumalift.stages.tone.methods import even_steps, fixed_curve, histogram_method

_ANCHOR = 25
"""The level that the sigmoid sends to `y4`."""
_BLEND_DEFAULTS = {"histogram": (0.1, 0.08, 300.0), "curve": (1.0, 0.02, 800.0)}

Weight = Annotated[float, Field(ge=0, le=100)]
Gamma = Annotated[float, Field(gt=255, le=1e6)]


def _by_blend(index: int) -> str:
    return ", ".join(f"{values[index]:g} for the {blend} blend" for blend, values in _BLEND_DEFAULTS.items())


class SigmoidParams(Params):
    y4: float = Field(
        default=12,
        gt=0,
        le=_ANCHOR,
        description=f"Where the sigmoid sends level {_ANCHOR}. Lower is a stronger S and crushes shadows.",
    )


class PlipHeParams(HistogramParams):
    gamma: Gamma = Field(
        default=_BLEND_DEFAULTS["histogram"][2], description="Smaller darkens; large approaches plain HE."
    )


class PlipParams(SigmoidParams, HistogramParams):
    blend: Literal["histogram", "curve"] = Field(
        default="histogram", description="Blend histograms as the paper does, or curves: cleaner in the dark."
    )
    arithmetic: Literal["plip", "linear"] = Field(
        default="plip", description="Linear gives RICE's blend, without its automatic weights."
    )
    phi: Weight | None = Field(default=None, description=f"Weight of equalisation: {_by_blend(0)}.")
    psi: Weight | None = Field(default=None, description=f"Weight of the sigmoid: {_by_blend(1)}.")
    gamma: Gamma | None = Field(default=None, description=f"Smaller darkens: {_by_blend(2)}.")

    def weights(self) -> tuple[float, ...]:
        """phi, psi and gamma, with the blend's defaults for those not set."""
        pairs = zip((self.phi, self.psi, self.gamma), _BLEND_DEFAULTS[self.blend], strict=True)
        return tuple(default if given is None else given for given, default in pairs)


@lru_cache(maxsize=64)
def sigmoid_rate(y4: float) -> float:
    """The steepness, per 8-bit level, at which the sigmoid passes through (25, y4)."""
    low, high = 0.0, 1.0
    for _ in range(48):
        rate = (low + high) / 2
        reached = 127.5 * (1 + math.tanh(rate * (_ANCHOR - 127.5)) / math.tanh(127.5 * rate))
        low, high = (rate, high) if reached > y4 else (low, rate)
    return high


@fixed_curve("sigmoid", SigmoidParams)
def sigmoid(x: Floats, params: SigmoidParams) -> Floats:
    """An S-curve about mid-grey: more contrast in the middle, less at both ends."""
    if params.y4 == _ANCHOR:
        return x
    half = 127.5 * sigmoid_rate(params.y4)
    return np.asarray((1 + np.tanh(half * (2 * x - 1)) / math.tanh(half)) / 2)


def _equalised(counts: Floats, gamma: float | None) -> Floats:
    """Equalisation of the grey tones; linear if `gamma` is None."""
    share: Floats = counts[::-1].cumsum()[::-1] / counts.sum()
    if gamma is None:
        return 1 - share
    tones = plip_ops.add(0, plip_ops.scale(share, plip_ops.subtract(255, 0, gamma), gamma), gamma)
    return 1 - tones / 255


@histogram_method("plip-he", PlipHeParams)
def plip_he(counts: Floats, params: PlipHeParams) -> Floats:
    """Histogram equalisation in PLIP arithmetic: darker than plain HE, with more room for highlights."""
    return _equalised(counts, params.gamma)


def _counts_after(counts: Floats, curve: Floats) -> Floats:
    new_levels = (clipped(finite(curve)) * (len(counts) - 1) + (0.5 + ROUNDING_SLACK)).astype(np.intp)
    return np.asarray(np.bincount(new_levels, counts, len(counts)), np.float64)


def _matched(counts: Floats, target: Floats) -> Floats:
    """Match by the middle of each bin, which keeps a large flat area near its own level."""
    top = len(counts) - 1
    occupied, allowed = np.flatnonzero(counts), np.flatnonzero(target)
    middles = (counts.cumsum() - counts / 2)[occupied] / counts.sum()
    reached = target[allowed].cumsum() / target.sum()
    results = allowed.take(reached.searchsorted(middles - 1e-12), mode="clip")
    if occupied[0] > 0:
        occupied, results = np.append(0, occupied), np.append(0, results)
    if occupied[-1] < top:
        occupied, results = np.append(occupied, top), np.append(results, top)
    curve: Floats = np.interp(np.arange(top + 1), occupied, results) / top
    return curve


@histogram_method("plip", PlipParams)
def plip(counts: Floats, params: PlipParams) -> Floats:
    """A blend of the picture, its PLIP equalisation and a sigmoid: gentle contrast that keeps the mood.

    The histogram blend suits normal and flat pictures; on dark ones use the curve blend or `max_slope`.
    """
    phi, psi, gamma = params.weights()
    unchanged = even_steps(len(counts))
    equalised = _equalised(counts, gamma if params.arithmetic == "plip" else None)
    shaped = sigmoid(unchanged, params)
    if params.blend == "curve":
        return (unchanged + phi * equalised + psi * shaped) / (1 + phi + psi)
    return _matched(
        counts, counts + phi * _counts_after(counts, equalised) + psi * _counts_after(counts, shaped)
    )
