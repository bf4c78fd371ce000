"""Telling foggy or flat grey footage from footage that has contrast already."""

from collections import deque
from collections.abc import Callable

import numpy as np

from lumalift.stages.analysis.temporal import Sampler, Tick
from lumalift.stages.finite import finite
from lumalift.stages.frame import Floats, Frame, Plane
from lumalift.stages.image import levels
from lumalift.stages.image.levels import median

_TILES, _SAMPLES = (6, 8), 12
_DARK, _MID_GREY = 35, 120
_READINGS_A_SECOND = 7


def _by_tile(plane: Plane) -> Plane:
    """Evenly spread samples, one row for each tile."""
    down, across = (
        (2 * np.arange(tiles * _SAMPLES) + 1) * size // (2 * tiles * _SAMPLES)
        for tiles, size in zip(_TILES, plane.shape, strict=True)
    )
    samples: Plane = plane[down[:, None], across].reshape(_TILES[0], _SAMPLES, _TILES[1], _SAMPLES)
    return samples.swapaxes(1, 2).reshape(-1, _SAMPLES**2)


def haziness(frame: Frame, mask: Plane | None) -> float:
    """0 to 1. A clear picture has strong colour, or strong contrast somewhere, whatever sky it shows.

    Darkness is not haze: stretching what has just been lifted would only show its noise.
    """
    if mask is None and levels.thumbnail(frame.tones, frame.scale, 1, 1).item() < _DARK / 2:
        return 0.0
    tiles = 255 * frame.scale.decode(_by_tile(frame.tones))
    if mask is not None:
        covered = _by_tile(mask).sum(1)
        tiles = tiles[covered >= 0.9 * covered.max()]
    low, middle, high = np.sort(tiles)[:, np.multiply([1, 10, 19], _SAMPLES**2) // 20].T
    level = median(middle)
    contrast = np.sort(high - low)[len(tiles) * 3 // 4 :].mean() * max(1, _MID_GREY / max(level, 1))
    haze = levels.ease(contrast, 122, 95) * levels.ease(level, _DARK, 2 * _DARK)
    if haze and frame.model != "gray":
        haze = haze * levels.ease(255 * median(np.ptp(levels.rgb_thumbnail(frame, 12, 16), -1)), 28, 14)
    return float(haze)


class HazeMeter:
    """The clearest reading of the last second counts, or a blinking lamp would keep flipping the verdict."""

    def __init__(self, seconds: float) -> None:
        self._sampler = Sampler(2 * seconds)
        self._readings: deque[float] = deque(maxlen=_READINGS_A_SECOND if seconds else 1)

    def measure(self, reading: Callable[[], float], tick: Tick) -> float:
        def read() -> Floats:
            self._readings.append(finite(reading()))
            return np.array(min(self._readings))

        return float(self._sampler.update(read, tick))
