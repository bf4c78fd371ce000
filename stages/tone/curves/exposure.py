"""The automatic exposure curve, from a histogram and what is known of the shadows. Levels are on 0..1."""

import numpy as np

from lumalift.stages.frame import Floats
from lumalift.stages.image import levels

# A pair is a ramp: no effect at the first value, and the full effect at the second.

_PHOTO_KEY, _VIDEO_KEY = 1.19, 0.98
"""Multiples of the target to which an underexposed picture is metered. Higher is brighter."""
_PHOTO_LOW_KEY, _VIDEO_LOW_KEY = 0.62, 0.66
"""Multiples of the target below which any picture's mean is too dark, even one with highlights.

Video passes from one key to the other whenever a lamp comes into view, so its two lie closer.
"""
_VERY_DARK_MEAN, _VERY_DARK_EXTRA_KEY = (0.5, 0.15), 0.08
"""Ramp over the mean, in multiples of the target, and what it adds to the low key: night gets more lift."""
_BLACK_QUANTILE, _HIGHLIGHT_QUANTILES = 0.005, (0.97, 0.99, 0.997)
"""Where the darkest tone and the highlights are read. Nearer the ends, a few pixels sway the picture."""
_NO_HIGHLIGHTS = 0.68, 0.18
"""Ramp over the highlights' level: how far the picture counts as underexposed, and not as night."""
_UNDEREXPOSED_MEAN = 0.6
"""The multiple of the target below which the mean is no argument against underexposure."""
_METERED_PARTS, _HIGHLIGHT_WEIGHT = 7, 0.35
"""Metering gives the brightest of so many parts this weight: a white wall ends lighter than a dark wood."""

_BELOW_BLACK, _BELOW_BLACK_SHARE = -2 / 255, (0.04, 0.16)
"""A level that is clearly below black, and a ramp over the share of pixels there: how far black drops."""
_PEDESTAL_OF_DARKEST, _PEDESTAL_OF_MEAN = 0.6, 1 / 3
"""The most that is taken off before the gain, as shares of those levels. More gives deeper blacks."""
_PEDESTAL_GAINS = 1, 4
"""Ramp over the allowed gain: how much of the pedestal is taken off."""
_TOE_LIFT, _TOE_GAINS = 0.34, (10, 30)
"""How far the exponent drops below 1, and a ramp for it over the allowed gain. More opens deep shadows."""
_TOE_LEVEL = 2 / 255
"""Where the power curve's own gain is read, which counts against the allowed gain."""
_EXTRA_HARDNESS = 0.4
"""Added to an underexposed picture's shoulder. More keeps contrast, and squeezes the highlights harder."""
_CANDIDATES, _MIN_TOP_GAIN = 12, 1.001
"""How many gains are tried, to interpolate between, and the least that the largest of them may be."""

_LIFT_FALLOFF = 4
"""The power with which a shadow lift fades toward white. Higher leaves the middle tones more alone."""
_MAX_EXTRA_SLOPE = 4
"""With more than this added to the slope at black, the lifted curve would flatten and then turn down."""
_MAX_LIFTED_LEVEL = 0.5
"""A level above this is no shadow, and gets less than the gain asked for."""

_KNEE = 0.6 / 255
"""Keeps a power curve's slope finite at black."""
_TIE_BREAK = 1e-7
"""No gain moves a picture of pure black and white. This slope, and not rounding, then makes the choice."""


def lowered_black(counts: Floats, x: Floats) -> float:
    """Black's level, or a lower one if much of the picture is stored below it, and not only its noise."""
    buried = counts[x < _BELOW_BLACK].sum() / max(counts.sum(), 1e-9)
    darkest = float(np.interp(levels.quantiles(counts, [_BLACK_QUANTILE])[0], np.arange(len(x)), x))
    return min(darkest, 0) * float(levels.ease(buried, *_BELOW_BLACK_SHARE))


def _without_pedestal(x: Floats, pedestal: float) -> Floats:
    """The levels with a black offset taken off. What lies below it is squeezed, not cut."""
    if pedestal < 1e-6:
        return x
    # Near black the two terms are nearly equal, and rounding can leave their difference below zero.
    return np.asarray(np.maximum(x - pedestal * np.tanh(x / pedestal), 0) / (1 - pedestal))


def _power(x: Floats | float, exponent: float) -> Floats:
    """A power of x + _KNEE, from 0 to 1. In this form nothing is subtracted, so black is exactly 0."""
    return np.asarray(np.expm1(exponent * np.log1p(x / _KNEE)) / np.expm1(exponent * np.log1p(1 / _KNEE)))


def _shoulder(x: Floats, gain: Floats | float, hardness: float) -> Floats:
    """A gain that rolls off so that white stays white. A harder shoulder stays straight for longer."""
    return np.asarray(gain * x / (1 + (gain**hardness - 1) * x**hardness) ** (1 / hardness))


def _metering_weights(shares: Floats) -> Floats:
    """Each bin's weight in the metered level: its share of the pixels, leaning toward the brightest."""
    in_brightest_part = np.maximum(shares.cumsum() - (_METERED_PARTS - 1) / _METERED_PARTS, 0)
    highlight_shares = np.diff(in_brightest_part, prepend=0) * _METERED_PARTS
    return np.asarray(shares + _HIGHLIGHT_WEIGHT * (highlight_shares - shares))


def _lowest_mean(mean: float, target: float, photo: bool) -> float:
    """The mean level that any picture is brought up to."""
    start, end = _VERY_DARK_MEAN
    very_dark = float(levels.ease(mean, start * target, end * target))
    return target * ((_PHOTO_LOW_KEY if photo else _VIDEO_LOW_KEY) + _VERY_DARK_EXTRA_KEY * very_dark)


def exposure_curve(counts: Floats, x: Floats, target: float, max_gain: float, photo: bool) -> Floats:
    """The output level for each bin: a black offset, a power curve, then a gain with a shoulder.

    `counts` is the histogram and `x` its bins' levels. They and the result have shape (bins,).
    """
    shares = counts / max(counts.sum(), 1e-9)
    mean = float(shares @ x)
    bins = levels.quantiles(counts, [_BLACK_QUANTILE, *_HIGHLIGHT_QUANTILES])
    darkest, *highlights = np.interp(bins, np.arange(len(x)), x)
    # With no highlights, a picture is underexposed throughout and can become day. With lamps or windows
    # it needs a long shoulder, and should still look like night.
    no_highlights = levels.ease(sum(highlights) / len(highlights), *_NO_HIGHLIGHTS)
    underexposed = float(no_highlights * levels.ease(mean, target, _UNDEREXPOSED_MEAN * target))
    lowest_mean = _lowest_mean(mean, target, photo)
    if max_gain <= 1 or (not underexposed and mean >= lowest_mean):
        return x
    need = max(underexposed, float(levels.ease(mean, lowest_mean, lowest_mean / 2)))

    full_pedestal = min(_PEDESTAL_OF_DARKEST * darkest, _PEDESTAL_OF_MEAN * mean)
    pedestal = full_pedestal * need * float(levels.ease(max_gain, *_PEDESTAL_GAINS))
    # Cameras darken their deepest shadows; where those hold real detail, a power curve undoes that.
    exponent = 1 - _TOE_LIFT * underexposed * float(levels.ease(max_gain, *_TOE_GAINS))
    base = _power(_without_pedestal(x, pedestal), exponent)
    toe_gain = float(_power(_TOE_LEVEL, exponent)) / _TOE_LEVEL
    gains = np.geomspace(1, max(max_gain / toe_gain, _MIN_TOP_GAIN), _CANDIDATES)
    hardness = 1 + _EXTRA_HARDNESS * underexposed
    occupied = shares > 0
    candidates = _shoulder(base[occupied], gains[:, None], hardness)

    def gain_for(wanted: float, weights: Floats) -> float:
        reached = candidates @ weights[occupied] + _TIE_BREAK * np.arange(1, len(gains) + 1)
        return float(np.exp(np.interp(wanted, reached, np.log(gains))))

    weights = _metering_weights(shares)
    metered = float(weights @ x)
    key = (_PHOTO_KEY if photo else _VIDEO_KEY) * target
    gain = max(gain_for(metered + underexposed * (key - metered), weights), gain_for(lowest_mean, shares))
    return _shoulder(base, gain, hardness)


def lifted_shadows(x: Floats, level: float, gain: float) -> Floats:
    """The levels `x` with `level` scaled by `gain`, a lift that fades out by the middle tones."""
    falloff_at_level = (1 - min(level, _MAX_LIFTED_LEVEL)) ** _LIFT_FALLOFF
    extra_slope = min((gain - 1) / falloff_at_level, _MAX_EXTRA_SLOPE)
    return np.asarray(x * (1 + extra_slope * (1 - x) ** _LIFT_FALLOFF))
