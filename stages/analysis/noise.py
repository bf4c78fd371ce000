"""Estimating a plane's noise from the plane itself."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lumalift.stages.analysis.temporal import Sampler, Tick
from lumalift.stages.frame import Floats, Frame, Plane, Scale
from lumalift.stages.image import levels

# Levels are 8-bit. A pair given to `levels.ease` is a ramp, from no effect to the full effect.

SCALES = 3
"""Noise is measured at full size, at a half and at a quarter."""
SIDE = 16
"""Of a patch, in pixels."""
_GRID = 9, 12
"""The most rows and columns of patches. More give a steadier reading, and cost time."""
_INTERVAL = 0.5
"""Seconds between readings."""
_TO_DEVIATION = np.sqrt(np.pi / 2) / 6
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


def patches(plane: Plane) -> Floats:
    """Squares from all over the plane, with shape (SIDE, SIDE, squares)."""
    windows = np.lib.stride_tricks.sliding_window_view(plane, (SIDE, SIDE))
    rows, columns = windows.shape[:2]
    down = max(SIDE // 2, math.ceil(rows / _GRID[0]))
    across = max(SIDE // 2, math.ceil(columns / _GRID[1]))
    chosen = windows[min(down, rows) // 2 :: down, min(across, columns) // 2 :: across]
    return np.ascontiguousarray(chosen.reshape(-1, SIDE, SIDE).transpose(1, 2, 0), np.float32)


def quantisation_step(frame: Frame) -> float:
    """The real distance between levels, in 8-bit steps. A deep file may hold a picture that had 8 bits."""
    if frame.depth == 8 or min(frame.tones.shape) < SIDE:
        return 1.0
    steps = np.abs(np.diff(patches(frame.tones), axis=0))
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
    squares = patches(plane)
    if mask is not None and (counted := patches(mask).all((0, 1))).any():
        squares = squares[..., counted]
    brightness = squares.mean((0, 1))
    darker = squares[..., brightness <= levels.median(brightness)]
    corner = darker[1:, 1:]
    is_flat = (corner == darker[:-1, 1:]) & (corner == darker[1:, :-1])
    return float(levels.ease(np.mean(is_flat), *_CRUSHED_FLATNESS))


def _noise_by_scale(squares: Floats, darkness: float, scales: int = SCALES) -> Floats:
    """For each scale, the deviation of the white noise that would give the flatter patches their detail.

    The filter is Immerkaer's ("Fast Noise Variance Estimation", 1996), which ignores slopes and straight
    edges. `squares` is as `patches` gives it, and the result has shape (scales,).
    """
    found = []
    for _ in range(scales):
        # Second differences down, then across.
        second = squares[:-2] + squares[2:] - 2 * squares[1:-1]
        detail = np.abs(second[:, :-2] + second[:, 2:] - 2 * second[:, 1:-1]).mean((0, 1), dtype=np.float64)
        low, middle, high = np.sort(detail)[np.multiply(len(detail), _TWELFTHS) // 12] * _TO_DEVIATION
        # Among pure noise, few samples make the low quantile lower; among texture, the median is too high.
        flatter = min(middle, low * (_LOW_BIAS + _LOW_BIAS_PER_ROW / len(second)))
        # In the dark there is little texture, and codecs wipe the noise from some patches only.
        patchy = darkness * levels.ease(flatter, *_FAINT_NOISE)
        found.append(flatter + patchy * (min(high, _MAX_PATCHY_RISE * flatter) - flatter))
        halved = squares[::2] + squares[1::2]
        squares = (halved[:, ::2] + halved[:, 1::2]) / 2
    return np.array(found)


def _usable(plane: Plane, found: Floats, mask: Plane | None) -> Floats:
    """Which patches show the noise: clipping and blank areas hide it."""
    usable: Floats = (found.mean((0, 1)) < _NEARLY_WHITE) & (np.ptp(found, (0, 1)) > 0)
    if mask is None:
        return usable
    down, across = (1 if full == own else 2 for full, own in zip(mask.shape, plane.shape, strict=True))
    counted: Floats = usable & patches(mask[::down, ::across]).all((0, 1))
    return counted if counted.sum() >= _MIN_MASKED_PATCHES else usable


def _limited_rise(noise: Floats) -> Floats:
    for index in range(1, SCALES):
        noise[index] = np.clip(noise[index], noise[index - 1], _MAX_RISE_PER_SCALE * noise[index - 1])
    return noise


class _Change(NamedTuple):
    """The patches' difference from an earlier picture."""

    squares: Floats
    noise_gain: float
    """Its noise, as a multiple of one frame's."""
    is_aligned: bool = False


def _noise_of(found: Floats, usable: Floats, black: float, change: _Change | None = None) -> Noise:
    """From patches in 8-bit levels, by the lower of the readings within them and in their change."""
    if not usable.any():
        return _NO_NOISE
    brightness = found.mean((0, 1)) - black
    darkness = float(levels.ease(brightness.mean(), *_DARK_MEAN))

    def read(chosen: Floats, scales: int) -> Floats:
        within = _noise_by_scale(found[..., chosen], darkness, scales)
        if change is None:
            return within
        between = _noise_by_scale(change.squares[..., chosen], darkness, scales) / change.noise_gain
        if change.is_aligned:
            leaked = _LEAKED_TEXTURE * np.maximum(within - between, 0)
            between = np.maximum(between - np.minimum(leaked, _MAX_LEAK * between), _FROZEN_NOISE)
        return np.asarray(np.minimum(within, between))

    whole = _limited_rise(read(usable, SCALES))
    order = np.flatnonzero(usable)[np.argsort(brightness[usable], kind="stable")]
    count = len(order) // _BANDS
    if count < _MIN_BAND_PATCHES or not whole[0]:
        return Noise(whole, np.full(2, brightness.mean()), np.ones(2))
    bands = order[:count], order[-count:]
    ratios = np.clip([read(band, 1)[0] / whole[0] for band in bands], 1 / _MAX_BAND_RATIO, _MAX_BAND_RATIO)
    return Noise(whole, np.array([brightness[band].mean() for band in bands]), ratios)


def frame_noise(frame: Frame, mask: Plane | None) -> Noise:
    """The noise of the frame's tones, from this frame alone."""
    plane, scale = frame.tones, frame.scale
    if min(plane.shape) < SIDE:
        return _NO_NOISE
    found = patches(plane) / np.float32(scale.bin_width)
    return _noise_of(found, _usable(plane, found, mask), scale.black / scale.bin_width)


class Aligned(NamedTuple):
    """An earlier picture of the scene, moved to match the present one."""

    plane: Plane
    level: float
    """Its values per 8-bit level."""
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
        self._sampler = Sampler(seconds, _INTERVAL)
        self._earlier: Floats | None = None
        self._has_compared = False

    def measure(
        self, plane: Plane, scale: Scale, mask: Plane | None, tick: Tick, aligned: Aligned | None = None
    ) -> Noise:
        if not self._seconds:
            self._earlier = None
        if aligned and not self._has_compared:  # the reading so far may be mostly texture
            self._sampler, self._has_compared = Sampler(self._seconds, _INTERVAL), True

        def packed() -> Floats:
            noise = self._read(plane, scale, mask, aligned)
            return np.concatenate([noise.by_scale, noise.band_levels, noise.band_ratios])

        smoothed = self._sampler.update(packed, tick)
        return Noise(smoothed[:SCALES], smoothed[SCALES:-2], smoothed[-2:])

    def _read(self, plane: Plane, scale: Scale, mask: Plane | None, aligned: Aligned | None) -> Noise:
        if min(plane.shape) < SIDE:
            return _NO_NOISE
        found = patches(plane) / np.float32(scale.bin_width)
        earlier, self._earlier = self._earlier, found
        change = None
        if aligned:
            earlier = patches(aligned.plane) / np.float32(aligned.level)
            change = _Change(found - earlier, math.sqrt(1 + aligned.variance), is_aligned=True)
        elif earlier is not None:
            change, self._has_compared = _Change(found - earlier, _DIFFERENCE_NOISE), True
        return _noise_of(found, _usable(plane, found, mask), scale.black / scale.bin_width, change)
