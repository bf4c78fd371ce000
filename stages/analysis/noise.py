"""Estimating a plane's noise from the plane itself."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lumalift.stages.analysis.motion import Samples
from lumalift.stages.analysis.patches import (
    FILTERED_ROWS,
    SIDE,
    Patches,
    Squares,
    described,
    squares_of,
    within,
)
from lumalift.stages.analysis.temporal import Sampler, Tick
from lumalift.stages.frame import Floats, Frame, Plane, Scale
from lumalift.stages.image import levels

# Levels are 8-bit. A pair given to `levels.ease` is a ramp, from no effect to the full effect.

SCALES = len(FILTERED_ROWS)
"""Noise is measured at full size, at a half and at a quarter."""
_INTERVAL = 0.5
"""Seconds between readings."""
_TO_DEVIATION = math.sqrt(math.pi / 2) / 6
"""From the mean absolute response of Immerkaer's filter to a standard deviation."""
_NEARLY_WHITE = 225
"""Brighter patches are left out, since clipping hides their noise."""
_MIN_MASKED_PATCHES = 4
"""A region with fewer patches takes the whole picture's noise."""
_STEP_RANK = 10
"""The quantisation step is the difference between neighbours that one in this many falls below."""
_CRUSHED_FLATNESS = 0.3, 0.55
"""Ramp over the share of dark pixels that equal their neighbours. Lower holds the gain back sooner."""
_TWELFTHS = 2, 6, 9
"""The low, middle and high quantiles of the patches' detail. Higher takes more texture for noise."""
_LOW_BIAS, _LOW_BIAS_PER_ROW = 1.1, 1.6
"""What brings the low quantile of pure noise up to its median; the second is divided by a patch's rows."""
_DARK_MEAN = 50, 15
"""Ramp over the mean level: how far detail is taken for noise that a codec has left in patches."""
_FAINT_NOISE, _MAX_PATCHY_RISE = (2.5, 1), 1.6
"""Ramp over the noise for the same, and the most that it multiplies the reading by. More smooths harder."""
_DIFFERENCE_NOISE = 1.3
"""Two frames' noise adds up to 1.41 times one's; a little less favours the reading within the frame."""
_FROZEN_NOISE = 1.5
"""A codec carries noise this faint along with the picture, so that frames do not differ by it."""
_LEAKED_TEXTURE, _MAX_LEAK = 0.5, 0.15
"""The share of texture that alignment fails to cancel, and the most of a reading that is put down to it."""
_MAX_RISE_PER_SCALE = 1.6
"""Codecs and demosaicing make noise blotchy, but a larger rise from one scale to the next is picture."""
_BANDS, _MIN_BAND_PATCHES = 3, 12
"""Patches are sorted by brightness into this many bands, if each gets this many. The outer two are read."""
_MAX_BAND_RATIO = 1.6
"""How far a band's noise may lie from the whole picture's. Higher lets a textured band pass for noisy."""


@dataclass(frozen=True, eq=False)
class Noise:
    """A plane's noise, as standard deviations in 8-bit levels."""

    by_scale: Floats
    """Shape (SCALES,), finest first. White noise is equal at each; blotchy noise rises."""
    band_levels: Floats
    """Shape (2,): a darker and a brighter part of the picture, in 8-bit levels above black."""
    band_ratios: Floats
    """The noise at each of them, as a multiple of the whole picture's."""

    @property
    def deviation(self) -> float:
        """Of the finest noise, over the whole picture."""
        return float(self.by_scale[0])

    def at(self, brightness: Floats) -> Floats:
        """The finest noise where the picture has these 8-bit levels above black."""
        return np.asarray(self.deviation * np.interp(brightness, self.band_levels, self.band_ratios))


_NO_NOISE = Noise(np.zeros(SCALES), np.zeros(2), np.ones(2))


def quantisation_step(frame: Frame) -> float:
    """The real distance between levels, in 8-bit steps. A deep file may hold a picture that had 8 bits."""
    if frame.depth == 8 or min(frame.tones.shape) < SIDE:
        return 1.0
    steps = np.abs(np.diff(squares_of(frame.tones), axis=1))
    steps = steps[steps > 0]
    return (
        min(1.0, float(np.sort(steps)[steps.size // _STEP_RANK]) / frame.scale.bin_width)
        if steps.size
        else 1.0
    )


def crushed_share(frame: Frame, mask: Plane | None) -> float:
    """How much of the darker half is flat, as a codec leaves it; noise would carry detail between levels."""
    plane = frame.tones
    if min(plane.shape) < SIDE:
        return 1.0
    found = described(squares_of(plane), frame.scale.bin_width)
    brightness, flat = found.mean, found.flat_share
    if mask is not None and (counted := within(mask)).any():
        brightness, flat = brightness[counted], flat[counted]
    return levels.ease(_mean(flat[brightness <= levels.median(brightness)]), *_CRUSHED_FLATNESS)


def _mean(values: Floats) -> float:
    return float(values.sum()) / len(values)


def _noise_by_scale(detail: Floats, darkness: float) -> list[float]:
    """For each scale, the deviation of the white noise that would give the flatter patches their detail.

    The filter is Immerkaer's ("Fast Noise Variance Estimation", 1996), which ignores slopes and straight
    edges. `detail` is the first rows of `Patches.detail`.
    """
    found, ranks = [], [detail.shape[1] * twelfths // 12 for twelfths in _TWELFTHS]
    for quantiles, rows in zip(np.sort(detail).take(ranks, 1).tolist(), FILTERED_ROWS, strict=False):
        low, middle, high = (each * _TO_DEVIATION for each in quantiles)
        # Among pure noise, few samples make the low quantile lower; among texture, the median is too high.
        flatter = min(middle, low * (_LOW_BIAS + _LOW_BIAS_PER_ROW / rows))
        # In the dark there is little texture, and codecs wipe the noise from some patches only.
        patchy = darkness * levels.ease(flatter, *_FAINT_NOISE)
        found.append(flatter + patchy * (min(high, _MAX_PATCHY_RISE * flatter) - flatter))
    return found


def _usable(plane: Plane, found: Patches, mask: Plane | None) -> Floats:
    """Which patches show the noise: clipping and blank areas hide it."""
    usable: Floats = (found.mean < _NEARLY_WHITE) & (found.range > 0)
    if mask is None:
        return usable
    down, across = (1 if full == own else 2 for full, own in zip(mask.shape, plane.shape, strict=True))
    counted: Floats = usable & within(mask[::down, ::across])
    return counted if counted.sum() >= _MIN_MASKED_PATCHES else usable


def _limited_rise(noise: list[float]) -> Floats:
    for index in range(1, SCALES):
        noise[index] = min(max(noise[index], noise[index - 1]), _MAX_RISE_PER_SCALE * noise[index - 1])
    return np.array(noise)


class _Change(NamedTuple):
    """The patches' difference from an earlier picture."""

    detail: Floats
    noise_gain: float
    """Its noise, as a multiple of one frame's."""
    is_aligned: bool = False

    def noise(self, detail_noise: float, within_frame: float) -> float:
        """One frame's noise, given what the difference's detail and the frame's own would suggest."""
        between = detail_noise / self.noise_gain
        if not self.is_aligned:
            return between
        leaked = _LEAKED_TEXTURE * max(within_frame - between, 0)
        return max(between - min(leaked, _MAX_LEAK * between), _FROZEN_NOISE)


def _noise_of(found: Patches, usable: Floats, black: float, change: _Change | None = None) -> Noise:
    """By the lower of the readings within the patches and in their change."""
    order = usable.nonzero()[0]
    if not len(order):
        return _NO_NOISE
    brightness = found.mean - black
    darkness = levels.ease(_mean(brightness), *_DARK_MEAN)

    def read(chosen: Floats, scales: int) -> list[float]:
        own = _noise_by_scale(found.detail[:scales].take(chosen, 1), darkness)
        if change is None:
            return own
        between = _noise_by_scale(change.detail[:scales].take(chosen, 1), darkness)
        return [min(each, change.noise(other, each)) for each, other in zip(own, between, strict=True)]

    whole = _limited_rise(read(order, SCALES))
    count = len(order) // _BANDS
    if count < _MIN_BAND_PATCHES or not whole[0]:
        return Noise(whole, np.full(2, _mean(brightness)), np.ones(2))
    order = order[brightness[order].argsort(kind="stable")]
    bands = order[:count], order[-count:]
    ratios = [min(max(read(band, 1)[0] / whole[0], 1 / _MAX_BAND_RATIO), _MAX_BAND_RATIO) for band in bands]
    return Noise(whole, np.array([_mean(brightness[band]) for band in bands]), np.array(ratios))


def frame_noise(frame: Frame, mask: Plane | None) -> Noise:
    """The noise of the frame's tones, from this frame alone."""
    plane, scale = frame.tones, frame.scale
    if min(plane.shape) < SIDE:
        return _NO_NOISE
    found = described(squares_of(plane), scale.bin_width)
    return _noise_of(found, _usable(plane, found, mask), scale.black / scale.bin_width)


class Aligned(NamedTuple):
    """An earlier picture of the scene, moved to match the present one."""

    samples: Samples
    variance: float
    """Of the noise left in it, as a share of one frame's."""


class NoiseMeter:
    """A running estimate of one plane's noise, averaged over `seconds`.

    Texture passes for noise within a frame, and motion between frames, so the lower reading counts.
    The frames compared are several apart, so that repeated frames do not hide their noise. A moving camera
    has no such pair, and gives an aligned average instead.
    """

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._sampler = self._new_sampler()
        self._earlier: Squares | None = None
        self._has_compared = False

    def measure(
        self, plane: Plane, scale: Scale, mask: Plane | None, tick: Tick, aligned: Aligned | None = None
    ) -> Noise:
        if not self._seconds:
            self._earlier = None
        if aligned and not self._has_compared:  # the reading so far may be mostly texture
            self._sampler, self._has_compared = self._new_sampler(), True

        def packed() -> Floats:
            noise = self._read(plane, scale, mask, aligned)
            return np.concatenate([noise.by_scale, noise.band_levels, noise.band_ratios])

        smoothed = self._sampler.update(packed, tick)
        return Noise(smoothed[:SCALES], smoothed[SCALES:-2], smoothed[-2:])

    def _new_sampler(self) -> Sampler[Floats]:
        return Sampler(self._seconds, _INTERVAL, relaxes=False)

    def _read(self, plane: Plane, scale: Scale, mask: Plane | None, aligned: Aligned | None) -> Noise:
        if min(plane.shape) < SIDE:
            return _NO_NOISE
        squares, level = squares_of(plane), scale.bin_width
        earlier, self._earlier = self._earlier, squares
        change = None
        if aligned:
            own_bits, (other, other_bits) = scale.top.bit_length(), aligned.samples
            bits = max(own_bits, other_bits)
            difference = (squares << bits - own_bits) - (squares_of(other) << bits - other_bits)
            detail = described(difference, level * (1 << bits - own_bits)).detail
            change = _Change(detail, math.sqrt(1 + aligned.variance), is_aligned=True)
        elif earlier is not None:
            change = _Change(described(squares - earlier, level).detail, _DIFFERENCE_NOISE)
            self._has_compared = True
        found = described(squares, level)
        return _noise_of(found, _usable(plane, found, mask), scale.black / scale.bin_width, change)
