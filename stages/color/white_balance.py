"""Takes out the cast of sodium or tungsten light, within bounds."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from lumalift.stages.analysis.temporal import Sampler
from lumalift.stages.frame import Floats, Frame, Plane
from lumalift.stages.image import convert, levels
from lumalift.stages.image.recolor import recolored
from lumalift.stages.params import Params
from lumalift.stages.stage import Context, Stage, stage
from lumalift.stages.tone.modes import output_like

_GRID = 18, 24
"""Rows and columns of the blocks whose colours are averaged."""
_WARM = np.array([1.0, 0.0, -1.0])
_GREEN = np.array([-0.5, 1.0, -0.5])
"""The two axes of a cast, in logarithms of R, G and B: temperature and tint."""
_GREEN_SHARE = 0.2
"""Lamps differ mostly from warm to cool. A green or magenta picture is more often a lawn or a wall."""
_SLIGHT_CAST = 0.03
"""A cast this slight is taken to be the scene's own colour."""
_UNCLIPPED = 1, 0.94
"""Ramp over a block's largest channel: how much it counts. A clipped lamp has lost its colour."""
_CHANNEL_FLOOR = 0.004
"""Added to each channel, so that an empty one does not ask for an endless gain."""
_ENOUGH_LIGHT = 0.02, 0.08
"""Ramp over the light's level: how much of the cast is corrected. Lower tints dark pictures."""
_INVISIBLE_CORRECTION = 1e-3
"""A smaller correction is left out, so that neutral footage passes untouched."""
_GREY_HIGHLIGHTS, _GREY_SHADOWS = (0.8, 1), (0.07, 0.02)
"""Ramps over luma: how far colour is taken out at each end."""
_STRONG_CORRECTION = 0, 0.15
"""Ramp over the correction's size: how much those two apply."""


class WhiteBalanceParams(Params):
    limit: float = Field(
        default=1.6,
        ge=1,
        le=4,
        description="Largest gain or cut for red and blue. Too much drains a scene of one colour.",
    )


def _cast(frame: Frame, mask: Plane | None) -> Floats:
    """The light's colour as logarithms of R, G and B, leaning on the bright parts that are not clipped.

    Finlayson and Trezzi, "Shades of Gray and Colour Constancy".
    """
    rgb = levels.rgb_thumbnail(frame, *_GRID)
    weights = levels.coverage(mask, rgb.shape[:2]) * levels.ease(rgb.max(-1), *_UNCLIPPED) + 1e-9
    light = np.sqrt(np.average(rgb**2, (0, 1), weights))
    # In the dark, chroma is mostly the codec's rounding.
    return np.asarray(np.log(light + _CHANNEL_FLOOR) * levels.ease(light.max(), *_ENOUGH_LIGHT))


def _component(cast: Floats, axis: Floats, limit: float) -> Floats:
    """The part of the cast that lies along `axis`, up to `limit`. Both have shape (3,)."""
    amount = cast @ axis / (axis @ axis)
    return np.asarray(axis * np.clip(amount * levels.ease(abs(amount), 0, 2 * _SLIGHT_CAST), -limit, limit))


@stage("white-balance", WhiteBalanceParams)
class WhiteBalance(Stage[WhiteBalanceParams]):
    """Reduces a colour cast, such as sodium or tungsten light. Brightness is kept, and grey stays grey."""

    local = False

    def __init__(self, params: WhiteBalanceParams) -> None:
        super().__init__(params)
        self._cast = Sampler[Floats](params.smoothing or 0)

    def process(self, frame: Frame, context: Context) -> Frame:
        if frame.model == "gray":
            return frame
        original, frame = frame, convert.with_luma_plane(frame)
        cast = self._cast.update(lambda: _cast(frame, context.mask), context.tick)
        limit = float(np.log(self.params.limit))
        correction = -(_component(cast, _WARM, limit) + _component(cast, _GREEN, _GREEN_SHARE * limit))
        size = self.params.strength * float(np.abs(correction).max())
        if size < _INVISIBLE_CORRECTION:
            return original
        to_yuv = convert.yuv_from_rgb(frame.matrix)
        gains = np.exp(correction)
        luma_of_light = to_yuv[0] @ (1 / gains)
        gains = 1 + self.params.strength * (gains * luma_of_light - 1)
        matrix = to_yuv @ np.diag(gains) @ convert.rgb_from_yuv(frame.matrix)
        # Clipped lamps and crushed shadows are grey already, and would turn blue.
        x = frame.scale.identity()
        at_ends = levels.ease(x, *_GREY_HIGHLIGHTS) + levels.ease(x, *_GREY_SHADOWS)
        keep = 1 - levels.ease(size, *_STRONG_CORRECTION) * at_ends
        like = output_like(frame, context)
        luma = convert.shifted(frame, 0, like)
        return replace(like, planes=(luma, *recolored(frame, like, keep, matrix[1:])))
