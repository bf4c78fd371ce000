"""The automatic exposure curve, from a histogram and what is known of the shadows. Levels are on 0..1."""

import numpy as np

from lumalift.stages.frame import Floats
from lumalift.stages.image import levels

_PHOTO_KEY, _LOW_KEY = 1.19, 0.62
"""Of the target: where a dark picture is metered to, and the mean below which any picture is too dark."""
_VIDEO_KEY, _VIDEO_LOW_KEY = 0.98, 0.66
"""Video passes from one case to the other whenever a lamp comes into view, so they must lie closer."""
_KNEE = 0.6 / 255
"""Keeps a power curve's slope finite at black."""
_TIE_BREAK = 1e-7
"""No gain moves a picture of pure black and white. This slope, and not rounding, then makes the choice."""


def lowered_black(counts: Floats, x: Floats) -> float:
    """Black's level, or a lower one if much of the picture is stored below it, and not only its noise."""
    buried = counts[x < -2 / 255].sum() / max(counts.sum(), 1e-9)
    darkest = float(np.interp(levels.quantiles(counts, [0.005])[0], np.arange(len(x)), x))
    return min(darkest, 0) * float(levels.ease(buried, 0.04, 0.16))


def _without_pedestal(x: Floats, pedestal: float) -> Floats:
    """What lies below the pedestal is squeezed, not cut."""
    if pedestal < 1e-6:
        return x
    # Near black the two terms are nearly equal, and rounding can leave their difference below zero.
    return np.asarray(np.maximum(x - pedestal * np.tanh(x / pedestal), 0) / (1 - pedestal))


def _power(x: Floats | float, exponent: float) -> Floats:
    """A power of x + _KNEE, from 0 to 1. In this form nothing is subtracted, so black is exactly 0."""
    return np.asarray(np.expm1(exponent * np.log1p(x / _KNEE)) / np.expm1(exponent * np.log1p(1 / _KNEE)))


def _shoulder(x: Floats, gain: Floats | float, hardness: float) -> Floats:
    """Slope `gain` at black, and white stays white. A harder shoulder stays straight for longer."""
    return np.asarray(gain * x / (1 + (gain**hardness - 1) * x**hardness) ** (1 / hardness))


def exposure_curve(counts: Floats, x: Floats, target: float, max_gain: float, photo: bool) -> Floats:
    """The curve at the levels `x` of the histogram's bins."""
    shares = counts / max(counts.sum(), 1e-9)
    mean = float(shares @ x)
    darkest, *bright = np.interp(levels.quantiles(counts, [0.005, 0.97, 0.99, 0.997]), np.arange(len(x)), x)
    # With no highlights, a picture is underexposed throughout and can become day. With lamps or windows
    # it needs a long shoulder, and should still look like night.
    dim = float(levels.ease(sum(bright) / 3, 0.68, 0.18) * levels.ease(mean, target, 0.6 * target))
    floor = target * (
        (_LOW_KEY if photo else _VIDEO_LOW_KEY) + 0.08 * float(levels.ease(mean, 0.5 * target, 0.15 * target))
    )
    if max_gain <= 1 or (not dim and mean >= floor):
        return x
    need = max(dim, float(levels.ease(mean, floor, floor / 2)))

    pedestal = min(0.6 * darkest, mean / 3) * need * float(levels.ease(max_gain, 1, 4))
    # Cameras darken their deepest shadows; where those hold real detail, a power curve undoes that.
    exponent = 1 - 0.34 * dim * float(levels.ease(max_gain, 10, 30))
    base = _power(_without_pedestal(x, pedestal), exponent)
    spent = float(_power(2 / 255, exponent)) / (2 / 255)
    gains = np.geomspace(1, max(max_gain / spent, 1.001), 12)
    hardness = 1 + 0.4 * dim
    occupied = shares > 0
    candidates = _shoulder(base[occupied], gains[:, None], hardness)

    def gain_for(wanted: float, weights: Floats) -> float:
        reached = candidates @ weights[occupied] + _TIE_BREAK * np.arange(1, len(gains) + 1)
        return float(np.exp(np.interp(wanted, reached, np.log(gains))))

    # Metering leans on the brightest seventh, so that a white wall comes out lighter than a dark wood.
    brighter = np.diff(np.maximum(shares.cumsum() - 6 / 7, 0), prepend=0) * 7
    weights = shares + 0.35 * (brighter - shares)
    key = float(weights @ x)
    gain = max(
        gain_for(key + dim * ((_PHOTO_KEY if photo else _VIDEO_KEY) * target - key), weights),
        gain_for(floor, shares),
    )
    return _shoulder(base, gain, hardness)


def lifted_shadows(x: Floats, level: float, gain: float) -> Floats:
    """Scales `level` by `gain`, and fades out by the middle tones."""
    # With more than 4 added to the slope at black, the curve would flatten and then turn down.
    extra = min((gain - 1) / max(1 - level, 0.5) ** 4, 4)
    return np.asarray(x * (1 + extra * (1 - x) ** 4))
