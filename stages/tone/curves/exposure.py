"""The automatic exposure curve, from a histogram and what is known of the shadows. Levels are on 0..1."""

import numpy as np

from lumalift.stages.analysis.lighting import without_lamps
from lumalift.stages.frame import Floats
from lumalift.stages.image import levels

# A pair is a ramp: no effect at the first value, and the full effect at the second.

_KEY = 1.07
"""The multiple of the target to which a picture is metered, however dark it was shot."""
_LATITUDE = 0.018
"""The share by which the key drops for a low-key picture, which is dark by intent. More leaves more such
pictures alone, but they then come out that much darker than the same scene underexposed."""
_LOW_KEY_MEAN, _LOW_KEY_PEAK = (0.22, 0.32), (0.45, 0.72)
"""Ramps over the mean and over the top of the highlights: how surely a picture is low-key."""
_BLACK_QUANTILE, _TONE_QUANTILES = 0.005, (0.7, 0.97, 0.99)
"""Where the darkest tone is read; then the middle tones, the highlights and their top."""
_BRIGHTEST_KEY = 1.62
"""The multiple of the target that the brightest part may reach. More burns out a subject on a dark ground."""
_HEADROOM, _HEADROOM_ON_BLACK = 2.4, 1.1
"""How far past white the gain may carry the highlights, before the shoulder. More flattens a lit subject."""
_BLACK_GROUND = 7, 16
"""Ramp over the highlights as a multiple of the middle tones: how far they are a subject on black."""
_NO_HIGHLIGHTS = 0.68, 0.18
"""Ramp over the top of the highlights: how far the picture counts as underexposed throughout."""
_METERED_PARTS, _HIGHLIGHT_WEIGHT = 7, 0.3
"""Metering gives the brightest of so many parts this weight: a white wall ends lighter than a dark wood."""

_BELOW_BLACK, _BELOW_BLACK_SHARE = -2 / 255, (0.04, 0.16)
"""A level that is clearly below black, and a ramp over the share of pixels there: how far black drops."""
_PEDESTAL_OF_DARKEST, _PEDESTAL_OF_MEAN = 0.6, 1 / 3
"""The most that is taken off before the gain, as shares of those levels. More gives deeper blacks."""
_PEDESTAL_GAINS = 1, 4
"""Ramp over the allowed gain: how much of the pedestal is taken off."""
_TOE_LIFT, _TOE_GAINS = 0.2, (10, 30)
"""How far the exponent drops below 1, and a ramp for it over the allowed gain. More opens deep shadows."""
_TOE_LEVEL = 2 / 255
"""Where the power curve's own gain is read, which counts against the allowed gain."""
_EXTRA_HARDNESS = 0.9
"""Added to an underexposed picture's shoulder. More keeps contrast, and squeezes the highlights harder."""
_CANDIDATES, _MIN_TOP_GAIN = 12, 1.001
"""How many gains are tried, to interpolate between, and the least that the largest of them may be."""

_GROUND_SHARE, _ABOVE_GROUND = (0.2, 0.45), (3, 6)
"""Ramps over the share of pixels at the median level, and over the highlights as a multiple of that level:
how surely it is empty ground, whose neighbouring levels are only a codec's spots."""
_GROUND_FLATTENING, _GROUND_REACH = 0.85, 2 / 255
"""How much of the slope such ground loses, and how far to either side. More hides faint things on it."""
_GROUND_GAINS = 1, 4
"""Ramp over the gain: how much of that applies."""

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


def shoulder(x: Floats, gain: Floats | float, hardness: float) -> Floats:
    """A gain that rolls off so that white stays white. A harder shoulder stays straight for longer."""
    return np.asarray(gain * x / (1 + (gain**hardness - 1) * x**hardness) ** (1 / hardness))


def _brightest_part(shares: Floats) -> Floats:
    """Each bin's share of the brightest of `_METERED_PARTS` equal parts of the picture."""
    running = np.maximum(shares.cumsum() - (_METERED_PARTS - 1) / _METERED_PARTS, 0)
    return np.asarray(np.diff(running, prepend=0) * _METERED_PARTS)


def _flattened_ground(x: Floats, shares: Floats, highlight: float, amount: float) -> Floats:
    """The levels with less slope about the level at which most of a crushed picture lies."""
    bins = np.arange(len(x))
    middle = levels.quantiles(shares, [0.5])[0]
    ground = max(float(np.interp(middle, bins, x)), _KNEE)
    amount *= float(levels.ease(float(shares @ np.maximum(1 - (bins - middle) ** 2, 0)), *_GROUND_SHARE))
    amount *= float(levels.ease(highlight / ground, *_ABOVE_GROUND))
    distance = x - ground
    pull = _GROUND_FLATTENING * amount * distance / (1 + (distance / _GROUND_REACH) ** 2)
    # Black and white stay where they are.
    return np.asarray(x - pull * levels.ease(x, 0, ground / 2) * (1 - x))


def exposure_curve(counts: Floats, x: Floats, target: float, max_gain: float, crushed: float) -> Floats:
    """The output level for each bin: a black offset, a power curve, then a gain with a shoulder.

    `counts` is the histogram and `x` its bins' levels. They and the result have shape (bins,). `crushed`,
    from 0 to 1, is how far a codec has flattened the shadows into whole levels.
    """
    shares = without_lamps(counts, x)
    brightest, mean = _brightest_part(shares), float(shares @ x)
    metered = mean + _HIGHLIGHT_WEIGHT * (float(brightest @ x) - mean)
    bins = levels.quantiles(shares, [_BLACK_QUANTILE, *_TONE_QUANTILES])
    darkest, middle, highlight, peak = np.interp(bins, np.arange(len(x)), x)
    low_key = float(levels.ease(mean, *_LOW_KEY_MEAN) * levels.ease(peak, *_LOW_KEY_PEAK))
    key = _KEY * target * (1 - _LATITUDE * low_key)
    if max_gain <= 1 or metered >= key:
        return x
    need = float(levels.ease(metered, key, key / 2))
    underexposed = need * float(levels.ease(peak, *_NO_HIGHLIGHTS))

    full_pedestal = min(_PEDESTAL_OF_DARKEST * darkest, _PEDESTAL_OF_MEAN * mean)
    pedestal = full_pedestal * need * float(levels.ease(max_gain, *_PEDESTAL_GAINS))
    # Cameras darken their deepest shadows; where those hold real detail, a power curve undoes that.
    exponent = 1 - _TOE_LIFT * underexposed * float(levels.ease(max_gain, *_TOE_GAINS))
    flattening = crushed * need * float(levels.ease(max_gain, *_GROUND_GAINS))
    base = _power(_without_pedestal(_flattened_ground(x, shares, highlight, flattening), pedestal), exponent)
    toe_gain = float(_power(_TOE_LEVEL, exponent)) / _TOE_LEVEL
    on_black = float(levels.ease(highlight / max(middle, _KNEE), *_BLACK_GROUND))
    headroom = _HEADROOM + on_black * (_HEADROOM_ON_BLACK - _HEADROOM)
    top_gain = min(max_gain / toe_gain, headroom / max(float(np.interp(highlight, x, base)), _KNEE))
    gains = np.geomspace(1, max(top_gain, _MIN_TOP_GAIN), _CANDIDATES)
    hardness = 1 + _EXTRA_HARDNESS * underexposed
    occupied = shares > 0
    candidates = shoulder(base[occupied], gains[:, None], hardness)

    def gain_for(wanted: float, weights: Floats) -> float:
        reached = candidates @ weights[occupied] + _TIE_BREAK * np.arange(1, len(gains) + 1)
        return float(np.exp(np.interp(wanted, reached, np.log(gains))))

    # The mean that a plain gain would give. It depends on the scene, and not on how dark the picture is.
    gain = gain_for(key * mean / max(metered, _TIE_BREAK), shares)
    return shoulder(base, min(gain, gain_for(_BRIGHTEST_KEY * target, brightest)), hardness)


def lifted_shadows(x: Floats, level: float, gain: float) -> Floats:
    """The levels `x` with `level` scaled by `gain`, a lift that fades out by the middle tones."""
    falloff_at_level = (1 - min(level, _MAX_LIFTED_LEVEL)) ** _LIFT_FALLOFF
    extra_slope = min((gain - 1) / falloff_at_level, _MAX_EXTRA_SLOPE)
    return np.asarray(x * (1 + extra_slope * (1 - x) ** _LIFT_FALLOFF))
