"""Takes the veil of fog or haze off a picture.

The model and the dark channel are from He, Sun and Tang, "Single Image Haze Removal Using Dark Channel
Prior". Their transmission follows every edge. This one is a smooth field, bounded at each pixel by what that
pixel can lose, so it draws no outlines and can be averaged over time while things move.
"""

from dataclasses import replace

import numpy as np
from pydantic import Field

from lumalift.stages.analysis import thumbnails
from lumalift.stages.analysis.temporal import Sampler
from lumalift.stages.finite import finite
from lumalift.stages.frame import DIFFUSE_WHITE, Floats, Frame, Plane, clipped
from lumalift.stages.image import convert
from lumalift.stages.image.levels import ease
from lumalift.stages.kernels import loops
from lumalift.stages.kernels.reference.clarity import Veil
from lumalift.stages.params import ContrastParams
from lumalift.stages.stage import Context, Stage, stage
from lumalift.stages.tone.modes import output_like

# Levels are on 0..1. Opacity is one minus transmission.

_CELL = 3
"""The side of a cell of the opacity's grid, in a thumbnail's pixels."""
_GRID = thumbnails.SHAPE[0] // _CELL, thumbnails.SHAPE[1] // _CELL
_PATCH_RADIUS, _BLUR_RADIUS = 2, 3
"""In cells: how far the darkest thing is looked for, and the field's blur. Less of either draws halos."""
_AIRLIGHT_SPREAD = 0.02
"""Cells whose dark channel is within about this of the highest give the airlight."""
_AIRLIGHT_TO_WHITE = 0.25
"""Even the haziest part is seldom pure airlight, so the estimate is moved this far toward white."""
_AIRLIGHT_LIMITS = 0.4, 0.99
_AIRLIGHT_TINT = 0.5
"""The share of a colour cast that is taken for the airlight's. More turns things under a blue sky brown."""
_NEAR_QUANTILE, _MAX_RISE = 0.25, 0.3
"""The opacity of near things, and how much of their transmission the rest may lack. This keeps skies and
walls, which have nothing dark in them, from passing for thick fog."""
_NATURAL_BLACK = 0.02
"""The opacity that a clear picture seems to have."""
_ROOM, _SOFTNESS = 0.95, 0.08
"""The share of the way to black or white that a pixel may go, and how gently it nears that bound."""
_MID_GREY, _KEPT_BRIGHTNESS = 0.42, 0.85
"""The mean is lifted back to the first, or to this share of what it was if that is less."""
_LEAST_KEPT, _KEPT_BESIDE_NEAR_HAZE = 0.62, 0.9
"""It also keeps these shares: of what it was, and of what taking off only the thinnest haze would leave."""
_LIFTS = np.linspace(1, 3, 9)
"""The slopes at black that are tried for that."""
_MEAN_RADIUS = 2
"""In cells: the reach of the local mean, against which faint detail is boosted."""
_CLEAR_CONTRAST, _MAX_BOOST = 0.18, 1.2
"""The local deviation that the boost aims for, and the most that it adds, as a multiple of the detail."""
_FAINT = 0.08
"""A larger difference from the local mean is an edge, which would get a halo."""
_SOME_DETAIL = 0.003, 0.009
"""Ramp over a place's detail: how much it is boosted. Lower brings out the codec's blocks in the sky."""
_DEEP_HAZE, _GREY = (0.06, 0.2), (0.24, 0.12)
"""Ramps over a place's opacity beyond the least, and over its saturation, for the same."""
_SKY, _SKY_CALMING = (0.65, 0.85), 0.7
"""Ramp over a place's share of the airlight: whether it is sky. Then how much of its gain is taken back."""
_SMOOTHING = 2
"""The multiple of `smoothing` over which the haze is averaged."""
_INVISIBLE_STRENGTH = 0.004


class DehazeParams(ContrastParams):
    amount: float = Field(
        default=0.93,
        ge=0,
        le=1,
        description="Share of the haze to take off. A little keeps a sense of depth.",
    )
    detail: float = Field(
        default=1, ge=0, le=2, description="Extra local contrast for what is still faint, deep in the fog."
    )
    max_gain: float = Field(
        default=3.5,
        ge=1,
        le=10,
        description="Largest contrast gain. Lower it when thick fog turns to noise or blocks.",
    )


def _airlight(rgb: Floats, luma: Floats, counted: Floats) -> Floats:
    """The haze's own colour, as RGB."""
    dark = thumbnails.eroded(np.where(counted, rgb.min(0), np.inf), _PATCH_RADIUS)[counted]
    weights, colours = np.exp((dark - dark.max()) / _AIRLIGHT_SPREAD), rgb[:, counted]
    haziest, mean = (colours * weights).sum(1) / weights.sum(), colours.mean(1)
    level = luma @ haziest
    # A cast counts only as far as the haziest part and the whole picture agree on it.
    casts = [colour / max(luma @ colour, _NATURAL_BLACK) - 1 for colour in (haziest, mean)]
    cast = np.sort([*casts, np.zeros(3)], axis=0)[1]
    level = np.clip(level + _AIRLIGHT_TO_WHITE * (1 - level), *_AIRLIGHT_LIMITS)
    return np.asarray(level * (1 + _AIRLIGHT_TINT * (cast - luma @ cast)))


def _opacity(rgb: Floats, airlight: Floats, counted: Floats, params: DehazeParams) -> Floats:
    """How much of each cell is haze that should go. Cells that do not count are taken to be near."""
    dark = np.where(counted, (rgb / airlight[:, None, None]).min(0), np.inf)
    cells = thumbnails.eroded(thumbnails.tiles(dark, _CELL).min(0), _PATCH_RADIUS)
    known = np.isfinite(cells)
    near = np.sort(cells[known])[int(_NEAR_QUANTILE * known.sum())]
    cells = np.where(known, np.minimum(cells, near + _MAX_RISE * (1 - near)), near)
    smooth = thumbnails.blurred(thumbnails.blurred(cells, _BLUR_RADIUS), _BLUR_RADIUS)
    return np.asarray(np.clip(params.amount * smooth - _NATURAL_BLACK, 0, 1 - 1 / params.max_gain))


def _boost(rgb: Floats, tones: Floats, opacity: Floats, airlight: float, detail: float) -> Floats:
    """How much more contrast each cell gets where things are still faint and grey once the veil is off.

    Deep in fog, taking off the whole veil would make the distance gloomy, so the detail alone is raised.
    In an empty sky the result is negative, and takes back the gain on noise and blocks.
    """

    def nearby(picture: Floats) -> Floats:
        return thumbnails.blurred(thumbnails.tiles(picture, _CELL).mean(0), _MEAN_RADIUS)

    deviation = np.sqrt(np.maximum(nearby(tones**2) - nearby(tones) ** 2, _NATURAL_BLACK**2))
    wanted = np.clip(_CLEAR_CONTRAST * (1 - opacity) / deviation - 1, 0, _MAX_BOOST)
    saturation = nearby(np.ptp(rgb, axis=0)) / (1 - opacity)
    is_foggy = ease(opacity - opacity.min(), *_DEEP_HAZE) * ease(saturation, *_GREY)
    has_detail = ease(nearby(np.abs(tones - thumbnails.blurred(tones, 2, centred=True))), *_SOME_DETAIL)
    calming = _SKY_CALMING * opacity * ease(nearby(tones) / airlight, *_SKY)
    return thumbnails.blurred(detail * wanted * is_foggy * has_detail - calming * (1 - has_detail), 1)


def _lift(tones: Floats, opacity: Floats, airlight: float) -> float:
    """The slope at black of the curve kx / (1 + (k - 1)x) that makes up for the haze's brightness."""

    def cleared(taken: Floats) -> Floats:
        return clipped((tones - taken * airlight) / (1 - taken))

    wanted = max(
        min(_MID_GREY, _KEPT_BRIGHTNESS * tones.mean()),
        _LEAST_KEPT * tones.mean(),
        _KEPT_BESIDE_NEAR_HAZE * cleared(opacity.min()).mean(),
    )
    scene, lifts = cleared(opacity), _LIFTS[:, None]
    means = (lifts * scene / (1 + (lifts - 1) * scene)).mean(1)
    # The slight slope keeps the means in order when the picture is all black or white.
    return float(np.interp(wanted, means + 1e-6 * _LIFTS, _LIFTS))


def _measure(frame: Frame, mask: Plane | None, params: DehazeParams) -> Floats:
    """The lift, the airlight's R, G and B, and the grids of opacity and boost, in one row to be averaged."""
    rgb = clipped(thumbnails.rgb(frame) / DIFFUSE_WHITE[frame.transfer])
    luma, counted = convert.yuv_from_rgb(frame.matrix)[0], thumbnails.counted(mask)
    airlight = _airlight(rgb, luma, counted)
    opacity = _opacity(rgb, airlight, counted, params)
    pixels = thumbnails.tiles(counted, _CELL).sum(0)
    tones = np.einsum("i,iyx->yx", luma, rgb)
    sums = thumbnails.tiles(tones * counted, _CELL).sum(0)
    seen = pixels > 0
    lift = _lift(sums[seen] / pixels[seen], opacity[seen], luma @ airlight)
    boost = _boost(rgb, tones, opacity, luma @ airlight, params.detail)
    boost = np.minimum(boost, params.max_gain * (1 - opacity) - 1)
    return np.concatenate([[lift], airlight, opacity.ravel(), boost.ravel()])


def _singles(values: Floats) -> Floats:
    return finite(values).astype(np.float32)


def _unveiled(frame: Frame, like: Frame, haze: Floats, strength: float) -> Frame:
    """A YUV frame without the haze that `_measure` found, at the precision of `like`."""
    lift, airlight = haze[0], convert.yuv_from_rgb(frame.matrix) @ haze[1:4]
    white, level = DIFFUSE_WHITE[frame.transfer], airlight[0]
    # The mean is this very frame's, since an average over time would trail behind whatever moves.
    mean = thumbnails.blurred(thumbnails.of_plane(frame, frame.tones, _GRID), _MEAN_RADIUS, centred=True)
    grids = np.array([*haze[4:].reshape(2, *_GRID), mean / (255 * white)])
    (zeros, spans), (new_zeros, new_spans) = map(convert.zeros_and_spans, (frame, like))
    terms = np.column_stack(
        [zeros, new_spans / spans, airlight * white * new_spans, new_zeros, convert.limits(like)]
    )
    veil = Veil(
        1 / (spans[0] * white), level, _ROOM / level, _ROOM / (1 - level), _SOFTNESS, _FAINT, lift, strength
    )
    to_rgb = convert.rgb_from_stored(frame)[:3] / white
    result = convert.blank_like(like)
    loops.unveil(frame.planes, _singles(to_rgb), _singles(grids), veil, _singles(terms), result.planes)
    return result


@stage("dehaze", DehazeParams)
class Dehaze(Stage[DehazeParams]):
    """Takes off the veil of fog or haze, more where it is thicker, and brings back contrast and colour.

    It measures the haze itself. With `adaptive: 1` it leaves clear pictures untouched, pale ones included.
    """

    def __init__(self, params: DehazeParams) -> None:
        super().__init__(params)
        self._haze: Sampler[Floats] | None = None

    def max_gain(self, strength: float) -> float:
        return 1 + strength * (self.params.max_gain - 1)

    def process(self, frame: Frame, context: Context) -> Frame:
        if context.strength < _INVISIBLE_STRENGTH:
            self._haze = None  # it would be out of date by the time that fog comes
            return frame
        frame = convert.with_luma_plane(frame)
        self._haze = self._haze or Sampler[Floats](_SMOOTHING * (self.params.smoothing or 0))
        haze = self._haze.update(lambda: _measure(frame, context.mask, self.params), context.tick)
        if frame.model == "yuv":
            return _unveiled(frame, output_like(frame, context), haze, context.strength)
        neutral = np.full(
            [(side + 1) // 2 for side in frame.tones.shape], frame.chroma_zero, frame.tones.dtype
        )
        coloured = replace(frame, model="yuv", planes=(frame.tones, neutral, neutral))
        result = _unveiled(coloured, output_like(coloured, context), haze, context.strength)
        return replace(result, model="gray", planes=result.planes[:1])
