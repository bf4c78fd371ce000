"""Telling foggy or flat grey footage from footage that has contrast already."""

from collections import deque
from collections.abc import Callable

import numpy as np

from lumalift.stages.analysis.temporal import Sampler, Tick
from lumalift.stages.finite import finite
from lumalift.stages.frame import Floats, Frame, Plane
from lumalift.stages.image import levels
from lumalift.stages.image.levels import median

# Levels are 8-bit. A pair given to `levels.ease` is a ramp, from clear to hazy.

_TILES, _SAMPLES = (6, 8), 12
"""Rows and columns of the tiles in which contrast is measured, and the samples along a tile's side."""
_MIN_COVERAGE = 0.9
"""A tile counts if a region covers it this well, beside the best covered one."""
_TWENTIETHS = 1, 10, 19
"""The quantiles that stand for a tile's dark, middle and bright tones."""
_CONTRAST_QUANTILE = 0.75
"""The tiles above this rank give the picture's contrast. Lower takes a clear view with much sky for fog."""
_DARK = 35
"""A picture darker than this is never hazy; from twice this, darkness is no excuse."""
_MID_GREY = 120
"""A darker picture's contrast is judged as if it had been lifted to this."""
_LOW_CONTRAST = 122, 95
"""Ramp over the contrast. Higher stretches more pictures, clear ones among them."""
_LOW_SATURATION, _COLOR_GRID = (28, 14), (12, 16)
"""Ramp over the median spread of R, G and B in so many blocks. Higher takes more colourful views for fog."""
_READINGS_A_SECOND = 7
"""How many readings the clearest is chosen from. More makes the verdict steadier, and slower to see fog."""
_SMOOTHING = 2
"""The multiple of a stage's `smoothing` over which the verdict is averaged."""


def _by_tile(plane: Plane) -> Plane:
    """Evenly spread samples, with shape (tiles, samples)."""
    down, across = (
        (2 * np.arange(tiles * _SAMPLES) + 1) * size // (2 * tiles * _SAMPLES)
        for tiles, size in zip(_TILES, plane.shape, strict=True)
    )
    samples: Plane = plane[down[:, None], across].reshape(_TILES[0], _SAMPLES, _TILES[1], _SAMPLES)
    return samples.swapaxes(1, 2).reshape(-1, _SAMPLES**2)


def haziness(frame: Frame, mask: Plane | None) -> float:
    """How hazy the frame looks, from 0 to 1.

    A clear picture has strong colour, or strong contrast somewhere, whatever sky it shows.
    Darkness is not haze: stretching what has just been lifted would only show its noise.
    """
    if mask is None and levels.thumbnail(frame.tones, frame.scale, 1, 1).item() < _DARK / 2:
        return 0.0
    tiles = 255 * frame.scale.decode(_by_tile(frame.tones))
    if mask is not None:
        covered = _by_tile(mask).sum(1)
        tiles = tiles[covered >= _MIN_COVERAGE * covered.max()]
    low, middle, high = np.sort(tiles)[:, np.multiply(_TWENTIETHS, _SAMPLES**2) // 20].T
    level = median(middle)
    strongest = np.sort(high - low)[int(len(tiles) * _CONTRAST_QUANTILE) :]
    contrast = strongest.mean() * max(1, _MID_GREY / max(level, 1))
    haze = levels.ease(contrast, *_LOW_CONTRAST) * levels.ease(level, _DARK, 2 * _DARK)
    if haze and frame.model != "gray":
        saturation = 255 * median(np.ptp(levels.rgb_thumbnail(frame, *_COLOR_GRID), -1))
        haze = haze * levels.ease(saturation, *_LOW_SATURATION)
    return float(haze)


class HazeMeter:
    """A running estimate of haziness.

    The clearest reading of the last second counts, or a blinking lamp would keep flipping the verdict.
    """

    def __init__(self, seconds: float) -> None:
        self._sampler = Sampler(_SMOOTHING * seconds)
        self._readings: deque[float] = deque(maxlen=_READINGS_A_SECOND if seconds else 1)

    def measure(self, reading: Callable[[], float], tick: Tick) -> float:
        def read() -> Floats:
            self._readings.append(finite(reading()))
            return np.array(min(self._readings))

        return float(self._sampler.update(read, tick))
