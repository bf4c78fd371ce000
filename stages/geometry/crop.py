"""Keeps a rectangle of the picture."""

from typing import Literal

from pydantic import Field

from lumalift.errors import ConfigError
from lumalift.stages.frame import Format
from lumalift.stages.geometry.window import GeometryParams, GeometryStage, Window
from lumalift.stages.regions import Rect
from lumalift.stages.stage import stage

_OVERHANG = 1.0
"""Displayed pixels by which a rectangle may stick out, as rounded fractions do."""


class CropParams(GeometryParams):
    rect: Rect | None = Field(
        default=None, description="Left, top, width and height of the part to keep, as a player shows it."
    )
    units: Literal["pixels", "fraction"] = Field(
        default="pixels", description="Displayed pixels, or fractions of the width and height."
    )


@stage("crop", CropParams)
class Crop(GeometryStage[CropParams]):
    """Keeps a rectangle of the picture. Put it first: later stages then measure that part alone."""

    def window(self, given: Format) -> Window:
        if self.params.rect is None:
            return Window.whole(given)
        left, top, width, height = self._displayed(self.params.rect, given)
        turn, (shown_width, shown_height) = given.orientation, given.display_size
        across = _fractions(left / shown_width, width / shown_width, turn.flip_x)
        down = _fractions(top / shown_height, height / shown_height, turn.flip_y)
        if turn.transpose:
            across, down = down, across
        # Pixels that the user named are kept exactly. Others are chosen so that video encoders take them.
        is_exact = given.photo or (self.params.units == "pixels" and given.pixel_aspect == 1)
        step = 1 if is_exact else 2
        (left, width), (top, height) = _pixels(*across, given.width, step), _pixels(*down, given.height, step)
        return Window(left, top, width, height, (width, height), given.pixel_aspect)

    def _displayed(self, rect: Rect, given: Format) -> Rect:
        """The rectangle in displayed pixels."""
        across, down = given.display_size
        left, top, width, height = rect
        if self.params.units == "fraction":
            left, top, width, height = left * across, top * down, width * across, height * down
        named = f"the crop [{', '.join(f'{number:g}' for number in rect)}]"
        if max(-left, -top, left + width - across, top + height - down) > _OVERHANG:
            raise ConfigError(
                f"{named} reaches outside the {across}x{down} picture; give left, top, width, height"
            )
        if min(width, height) < 1:
            raise ConfigError(f"{named} keeps less than a pixel; for fractions, add `units: fraction`")
        return left, top, width, height


def _fractions(start: float, length: float, flipped: bool) -> tuple[float, float]:
    return (1 - start - length if flipped else start), length


def _pixels(start: float, length: float, side: int, step: int) -> tuple[int, int]:
    """The first pixel and the number of pixels, in multiples of `step` where the side allows."""
    count = min(max(round(length * side / step) * step, step), side)
    return min(max(round(start * side / step) * step, 0), side - count), count
