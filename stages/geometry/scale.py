"""Changes the picture's size."""

from typing import Annotated

from pydantic import Field

from lumalift.errors import ConfigError
from lumalift.stages.frame import Format
from lumalift.stages.geometry.window import GeometryParams, GeometryStage, Window
from lumalift.stages.stage import stage

_MAX_SIDE = 16384
Side = Annotated[int, Field(ge=1, le=_MAX_SIDE)]


class ScaleParams(GeometryParams):
    width: Side | None = Field(default=None, description="In pixels, as a player shows it.")
    height: Side | None = Field(default=None, description="One of the two alone keeps the picture's shape.")


@stage("scale", ScaleParams)
class Resize(GeometryStage[ScaleParams]):
    """Changes the size, to square pixels. Shrinking first saves time; enlarging is best done last."""

    def window(self, given: Format) -> Window:
        width, height = self.params.width, self.params.height
        if width is None and height is None:
            return Window.whole(given)
        shown_width, shown_height = given.display_size
        step = 1 if given.photo else 2  # video encoders take only even sizes
        if width is None:
            width = max(round((height or 0) * shown_width / shown_height / step), 1) * step
        if height is None:
            height = max(round(width * shown_height / shown_width / step), 1) * step
        if max(width, height) > _MAX_SIDE:
            raise ConfigError(f"scale would make {width}x{height}, over {_MAX_SIDE} a side; ask for less")
        size = (height, width) if given.orientation.transpose else (width, height)
        return Window(0, 0, given.width, given.height, size, pixel_aspect=1.0)
