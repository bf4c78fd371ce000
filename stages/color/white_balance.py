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
_WARM = np.array([1.0, 0.0, -1.0])
_GREEN = np.array([-0.5, 1.0, -0.5])
_GREEN_SHARE = 0.2
"""Lamps differ mostly from warm to cool. A green or magenta picture is more often a lawn or a wall."""
_ORDINARY = 0.03
"""A cast this slight is taken to be the scene's own colour."""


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
    weights = levels.coverage(mask, rgb.shape[:2]) * levels.ease(rgb.max(-1), 1, 0.94) + 1e-9
    light = np.sqrt(np.average(rgb**2, (0, 1), weights))
    # In the dark, chroma is mostly the codec's rounding.
    return np.asarray(np.log(light + 0.004) * levels.ease(light.max(), 0.02, 0.08))


def _bounded(cast: Floats, axis: Floats, limit: float) -> Floats:
    amount = cast @ axis / (axis @ axis)
    return np.asarray(axis * np.clip(amount * levels.ease(abs(amount), 0, 2 * _ORDINARY), -limit, limit))


@stage("white-balance", WhiteBalanceParams)
class WhiteBalance(Stage[WhiteBalanceParams]):
    """Reduces a colour cast, such as sodium or tungsten light. Brightness is kept, and grey stays grey."""

    local = False

    def __init__(self, params: WhiteBalanceParams) -> None:
        super().__init__(params)
        self._cast = Sampler(params.smoothing or 0)

    def process(self, frame: Frame, context: Context) -> Frame:
        if frame.model == "gray":
            return frame
        original, frame = frame, convert.with_luma_plane(frame)
        cast = self._cast.update(lambda: _cast(frame, context.mask), context.tick)
        limit = float(np.log(self.params.limit))
        correction = -(_bounded(cast, _WARM, limit) + _bounded(cast, _GREEN, _GREEN_SHARE * limit))
        size = self.params.strength * float(np.abs(correction).max())
        if size < 1e-3:
            return original
        to_yuv = convert.yuv_from_rgb(frame.matrix)
        gains = np.exp(correction)
        gains = 1 + self.params.strength * (gains * (to_yuv[0] @ (1 / gains)) - 1)
        matrix = to_yuv @ np.diag(gains) @ convert.rgb_from_yuv(frame.matrix)
        # Clipped lamps and crushed shadows are grey already, and would turn blue.
        x = frame.scale.identity()
        keep = 1 - levels.ease(size, 0, 0.15) * (levels.ease(x, 0.8, 1) + levels.ease(x, 0.14, 0.03))
        like = output_like(frame, context)
        luma = convert.shifted(frame, 0, like)
        return replace(like, planes=(luma, *recolored(frame, like, keep, matrix[1:])))
