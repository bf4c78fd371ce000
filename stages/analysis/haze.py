"""Telling fog from a clear picture, a pale and plain one included."""

from typing import NamedTuple

import numpy as np

from lumalift.stages.analysis import thumbnails
from lumalift.stages.frame import Floats, Frame, Plane
from lumalift.stages.image import levels

# Levels are 8-bit. A pair given to `levels.ease` is a ramp, from clear to hazy.

_TILE = 8
"""The side of a tile, in a thumbnail's pixels."""
_DARK = 35
"""A picture darker than this is never hazy; from twice this, darkness is no excuse."""
_GRAIN_SHARE = 0.3
"""How much of a tile's finest detail, if that is noise or plaster, shows among its shapes."""
_SHAPES = 0.1, 0.4
"""Ramp over a tile's detail at the scale of things: whether it shows any. Lower takes shading for things."""
_VARIETY = 0.17, 0.27
"""Ramp over how much the tiles' ranges differ, relative to their mean. Bricks are alike all over."""
_SHARE_WITH_SHAPES = 0.4, 0.65
"""Ramp over the share of tiles that show things. Lower finds thicker fog, and takes more walls for it."""
_NOT_PLAIN, _NOT_PLAIN_CREDIT = (12, 22), 0.2
"""Ramp over the median tile's range, and what it adds to that share. Open water is empty, but not plain."""
_DARKEST_SHARE = 0.3
"""The veil is the mean dark channel of this darkest share of the tiles that show things."""
_VEIL = 30, 46
"""Ramp over the veil. Lower clears thinner haze, and deepens more clear pictures that lack black."""
_STRONGEST_SHARE = 0.25
"""The contrast is the mean range of this share of the tiles."""
_SOME_CONTRAST = 13, 23
"""Ramp over the contrast. Below it lie the stains and grain of a plain surface."""
_VEIL_TO_CONTRAST = 0.4, 0.65
"""Ramp over their ratio. A pale but crisp picture lies below it."""
_DISTANT_VEIL_TO_CONTRAST = 0.9, 1.3
"""The same for the upper half alone, which must show thick fog to outweigh a clear foreground."""
_DISTANT_SATURATION = 24, 14
"""Ramp over the upper half's spread of R, G and B. Fog is grey; higher takes a sunset for it."""
_LEAST_UPPER_SHARE = 0.25
"""A region with less of itself in the upper half is judged only as a whole."""
_BLACK, _WHITE_TO_GROUND, _GROUND_PERCENTILE = (34, 22), (1.5, 1.8), 90
"""Ramps over the upper half's darkest level, and over the brightest level relative to the ground's."""
_FLAT_SHARE = 0.35
"""What is left of the verdict on a flat scene that has both. More turns its faint tints into blotches."""


class _Tiles(NamedTuple):
    """Measurements of each tile, as the picture is shown."""

    dark: Floats
    """The dark channel: the least R, G or B."""
    saturation: Floats
    range: Floats
    detail: Floats
    """At the scale of things, without shading, noise or a fine texture."""


def _detail(tones: Floats) -> Floats:
    smooth = thumbnails.blurred(tones, 1, centred=True)
    coarse = np.abs(smooth - thumbnails.blurred(smooth, 2, centred=True))
    return np.asarray(coarse - _GRAIN_SHARE * np.abs(tones - smooth))


def _mean_of_lowest(values: Floats, weights: Floats, share: float) -> float:
    order = values.argsort()
    running = np.minimum(np.cumsum(weights[order] + 1e-9), share * weights.sum() + 1e-9)
    return float(values[order] @ np.diff(running, prepend=0) / running[-1])


def _veiled(tiles: _Tiles, ratio_ramp: tuple[float, float]) -> float:
    """How surely these tiles show things through a veil."""
    contrast = max(1, np.sort(tiles.range)[int(len(tiles.range) * (1 - _STRONGEST_SHARE)) :].mean())
    shapes = levels.ease(tiles.detail, *_SHAPES)
    veil = _mean_of_lowest(tiles.dark, shapes, _DARKEST_SHARE)
    if veil <= _VEIL[0]:
        return 0.0
    credit = _NOT_PLAIN_CREDIT * levels.ease(levels.median(tiles.range), *_NOT_PLAIN)
    return float(
        levels.ease(veil, *_VEIL)
        * levels.ease(veil / contrast, *ratio_ramp)
        * levels.ease(contrast, *_SOME_CONTRAST)
        * levels.ease(shapes.mean() + credit, *_SHARE_WITH_SHAPES)
        * levels.ease(tiles.range.std() / max(tiles.range.mean(), 1), *_VARIETY)
    )


def _verdict(tiles: _Tiles, counted: Floats) -> float:
    """The whole picture's, or its upper half's if that is hazier, as above a dashboard."""
    whole = _veiled(_Tiles(*(each[counted] for each in tiles)), _VEIL_TO_CONTRAST)
    is_upper = counted & (np.arange(len(counted)) < len(counted) // 2)[:, None]
    if whole == 1 or is_upper.sum() < _LEAST_UPPER_SHARE * counted.sum():
        return whole
    upper = _Tiles(*(each[is_upper] for each in tiles))
    is_grey = float(levels.ease(levels.median(upper.saturation), *_DISTANT_SATURATION))
    return max(whole, is_grey * _veiled(upper, _DISTANT_VEIL_TO_CONTRAST))


def _is_only_flat(tones: Floats, inside: Floats) -> float:
    """How surely true black and crisp white show on a grey ground, as on marked asphalt but not in fog."""
    upper = len(tones) // 2
    black = tones[:upper][inside[:upper]].min(initial=255)
    white = tones[inside].max() / max(np.percentile(tones[inside], _GROUND_PERCENTILE), 1)
    return float(levels.ease(black, *_BLACK) * levels.ease(white, *_WHITE_TO_GROUND))


def haziness(frame: Frame, mask: Plane | None) -> float:
    """How hazy the frame looks, from 0 to 1.

    In haze there are things to see, but none has a dark shadow or a deep colour. A white wall lacks those
    too, but shows no things. Darkness is not haze: stretching what has just been lifted would show its noise.
    """

    def by_tile(picture: Floats) -> Floats:
        return thumbnails.tiles(frame.orientation.to_display(picture), _TILE)

    if mask is None and levels.thumbnail(frame.tones, frame.scale, 1, 1).item() < _DARK:
        return 0.0
    tones, inside = thumbnails.of_plane(frame, frame.tones), thumbnails.counted(mask)
    brightness = float(levels.ease(tones[inside].mean(), _DARK, 2 * _DARK))
    covered, tiled = by_tile(inside).sum(0), by_tile(tones)
    counted, darkest = covered == covered.max(), tiled.min(0)
    as_grey = _Tiles(
        darkest, np.zeros(darkest.shape), tiled.max(0) - darkest, by_tile(_detail(tones)).mean(0)
    )
    # Colour can only make a picture look clearer, so most clear ones need no look at it.
    if not (brightness and _verdict(as_grey, counted)):
        return 0.0
    rgb = 255 * thumbnails.rgb(frame)
    least = rgb.min(0)
    in_colour = as_grey._replace(dark=by_tile(least).min(0), saturation=by_tile(rgb.max(0) - least).mean(0))
    flat = _is_only_flat(*map(frame.orientation.to_display, (tones, inside)))
    return brightness * _verdict(in_colour, counted) * (1 - flat * (1 - _FLAT_SHARE))
