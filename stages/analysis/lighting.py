"""How a scene is lit: its lamps, its shadows and highlights, its subject, and the colour of its black."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lumalift.stages.frame import DIFFUSE_WHITE, Floats, Frame, Plane
from lumalift.stages.image import convert, levels

# Levels are on 0..1 unless they are called 8-bit. A pair is a ramp: no effect at the first value, and the
# full effect at the second.

_LAMP_LEVEL, _LAMP_RATIO = (0.7, 0.88), (1.6, 2.2)
"""Ramps over a level, and over its multiple of the room's: how surely it is a lamp."""
_ROOM_QUANTILE = 0.7
"""Where the room's level is read. Light that fills more than the rest of the picture is never a lamp."""

_ROWS = 90
"""About how many rows are measured. Fewer lets the readings tremble."""
_TONE_QUANTILES = [0.32, 0.7, 0.95]
"""Where a picture's shadows, middle tones and highlights are read."""
_CENTRE = 1 / 3, 0.4
"""The shares of the height and of the width, as displayed, that lie on each side of the subject."""
_OVERALL_WEIGHT = 0.001
"""What the whole picture counts for in the subject, which decides if a region leaves the centre out."""
_MIXED_LIGHT = 3.8, 5.6
"""Ramp over the ratio of highlights to shadows. Lower takes good pictures for mixed light."""
_DIM_SUBJECT, _DARKER_THAN_THE_REST = (0.5, 0.38), (0.93, 0.75)
"""Ramps over the subject's level, and over its ratio to the mean."""

_CAST_GRID = 24, 32
"""Rows and columns of the blocks in which black's colour is sought."""
_NEARLY_BLACK = 10, 4
"""Ramp over a block's 8-bit level: how far its colour counts as black's."""
_ENOUGH_BLACK = 0.1
"""With a smaller share of such blocks, less of their colour is taken for a cast."""
_MAX_CAST = 1.5 / 255
"""A stronger colour is the scene's own."""
_TINY = 1e-3
"""Keeps ratios finite at black."""


def without_lamps(counts: Floats, x: Floats) -> Floats:
    """Each bin's share of a histogram, less what is near white and far above the rest. `x` is their levels.

    A lamp says nothing of how well the room is exposed, and has no detail that a gain could lose.
    """
    room = np.interp(levels.quantiles(counts, [_ROOM_QUANTILE])[0], np.arange(len(x)), x)
    kept = counts * (1 - levels.ease(x, *_LAMP_LEVEL) * levels.ease(x / max(room, _TINY), *_LAMP_RATIO))
    return np.asarray(kept / max(kept.sum(), _TINY))


class Lighting(NamedTuple):
    """A picture's levels, leaving its lamps out. Diffuse white is 1, and none is quite 0."""

    shadows: float
    middle_tones: float
    highlights: float
    mean: float
    subject: float
    """The median at the centre."""

    @property
    def mixed(self) -> float:
        """0 to 1: how far the shadows lie below the highlights, whatever the exposure."""
        return float(levels.ease(self.highlights / self.shadows, *_MIXED_LIGHT))

    @property
    def dim_subject(self) -> float:
        """0 to 1: how surely the subject lacks the light that the rest has."""
        darker = levels.ease(self.subject / self.mean, *_DARKER_THAN_THE_REST)
        return float(darker * levels.ease(self.subject, *_DIM_SUBJECT))

    def gain_over(self, before: "Lighting") -> float:
        """What the shadows have been multiplied by, or their contrast if black was lowered too."""
        now, then = (each.middle_tones - each.shadows + _TINY for each in (self, before))
        return max(1, self.shadows / before.shadows, now / then)


def lighting(frame: Frame, mask: Plane | None) -> Lighting:
    step = max(1, frame.height // _ROWS)
    if frame.model == "rgb":  # green alone would take red things for shadows
        rows = np.s_[step // 2 :: step]
        sample = replace(frame, planes=tuple(plane[rows].copy() for plane in frame.planes), alpha=None)
        frame = convert.with_luma_plane(sample)
        mask, step = None if mask is None else mask[rows].copy(), 1
    x = np.maximum(frame.scale.identity(), 0) / DIFFUSE_WHITE[frame.transfer] + _TINY
    shares = without_lamps(levels.histogram(frame.tones, frame.scale, mask, step), x)
    down, across = _CENTRE[:: -1 if frame.orientation.transpose else 1]
    top, left = int(down * frame.height), int(across * frame.width)
    centre = np.s_[top : frame.height - top, left : frame.width - left]
    subject = levels.histogram(frame.tones[centre], frame.scale, None if mask is None else mask[centre], step)
    bins = [
        *levels.quantiles(shares, _TONE_QUANTILES),
        *levels.quantiles(subject + _OVERALL_WEIGHT * shares, [0.5]),
    ]
    shadows, middle_tones, highlights, median = np.interp(bins, np.arange(len(x)), x).tolist()
    return Lighting(shadows, middle_tones, highlights, max(float(shares @ x), _TINY), median)


def black_cast(frame: Frame, mask: Plane | None) -> Floats:
    """The Cb and Cr, on -0.5..0.5, of what is nearly black in a YUV frame: an offset, not a colour."""
    (rows, columns), scale = np.minimum(_CAST_GRID, frame.planes[1].shape), frame.scale
    luma, *chroma = (
        levels.thumbnail(plane, scale, rows, columns, lines=2).astype(float) for plane in frame.planes
    )
    counted = levels.coverage(mask, luma.shape)
    weights = counted * levels.ease(luma, *_NEARLY_BLACK)
    stored = np.array(chroma) * (scale.span / 255) + scale.black
    total = ((stored - frame.chroma_zero) / frame.chroma_span * weights).sum((1, 2))
    return np.asarray(
        np.clip(total / max(weights.sum(), _ENOUGH_BLACK * counted.sum()), -_MAX_CAST, _MAX_CAST)
    )
