"""Parts of the picture to measure, to ignore and to enhance, given in displayed coordinates."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from lumalift.stages.frame import Frame, Plane
from lumalift.stages.image import convert
from lumalift.stages.params import PictureFile, Settings

Coordinate = Annotated[float, Field(ge=-100_000, le=100_000)]
Length = Annotated[float, Field(gt=0, le=100_000)]
Rect = tuple[Coordinate, Coordinate, Length, Length]
_SUBPIXEL_BITS = 4


class Shape(Settings):
    """A rectangle, a polygon or a mask picture."""

    rect: Rect | None = Field(default=None, description="Left, top, width and height.")
    polygon: Annotated[tuple[tuple[Coordinate, Coordinate], ...], Field(min_length=3)] | None = Field(
        default=None, description="Three or more corners, each [x, y]."
    )
    mask: PictureFile | None = Field(
        default=None, description="A picture, white where the region is. It is stretched to fit."
    )

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(kind is not None for kind in (self.rect, self.polygon, self.mask)) != 1:
            raise ValueError("give exactly one of rect, polygon and mask")
        return self


class Regions(Settings):
    """Where in the picture the chain looks and acts."""

    measure: tuple[Shape, ...] = Field(
        default=(), description="Take measurements here alone. If empty: in `apply`, or everywhere."
    )
    ignore: tuple[Shape, ...] = Field(default=(), description="Leave these out of measurements.")
    apply: tuple[Shape, ...] = Field(default=(), description="Change these alone. If empty: everything.")
    units: Literal["pixels", "fraction"] = Field(
        default="pixels", description="Displayed pixels, or fractions of the width and height."
    )
    feather: float = Field(
        default=0.03,
        ge=0,
        le=0.5,
        description="Width of the soft edge inside `apply`, as a fraction of the picture's shorter side.",
    )
    black_bars: bool = Field(default=True, description="Find black bars, ignore them and keep them black.")

    def measure_mask(self, frame: Frame) -> Plane | None:
        """Non-zero where pixels count; None if all do."""
        wanted = self.measure or self.apply
        if not wanted and not self.ignore:
            return None
        counted = self._drawn(self.ignore, frame) < 128
        if wanted:
            counted &= self._drawn(wanted, frame) >= 128
        return counted.astype(np.uint8)

    def apply_weights(self, frame: Frame) -> list[Plane] | None:
        """For each plane, 0 outside to 255 inside; None if the whole picture changes."""
        if not self.apply:
            return None
        import cv2

        weights = self._drawn(self.apply, frame)
        if self.feather:
            inside = cv2.distanceTransform((weights > 0).astype(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_5)
            edge = max(self.feather * min(weights.shape), 1)
            ramp = np.minimum(inside, edge) / edge
            weights = (weights * (ramp * ramp * (3 - 2 * ramp)) + 0.5).astype(np.uint8)
        return [cv2.resize(weights, p.shape[::-1], interpolation=cv2.INTER_AREA) for p in frame.planes]

    def _drawn(self, shapes: tuple[Shape, ...], frame: Frame) -> Plane:
        """The union of the shapes, laid out as the luma plane is stored."""
        import cv2

        height, width = frame.orientation.to_display(frame.planes[0]).shape
        extent = frame.format.display_size if self.units == "pixels" else (1, 1)
        to_pixels = np.divide((width, height), extent)
        canvas = np.zeros((height, width), np.uint8)
        for shape in shapes:
            if shape.rect:
                corners = np.reshape(shape.rect, (2, 2)).cumsum(0) * to_pixels
                (left, top), (right, bottom) = np.maximum(corners + 0.5, 0).astype(int)
                canvas[top:bottom, left:right] = 255
            elif shape.polygon:
                points = np.clip(np.multiply(shape.polygon, to_pixels) - 0.5, -1e5, 1e5) * (
                    1 << _SUBPIXEL_BITS
                )
                cv2.fillPoly(canvas, [points.round().astype(np.int32)], (255,), shift=_SUBPIXEL_BITS)
            elif shape.mask:
                painted = cv2.resize(_brightness(shape.mask.frame), (width, height))
                np.maximum(canvas, painted, out=canvas)
        return np.ascontiguousarray(frame.orientation.to_stored(canvas))


def _brightness(picture: Frame) -> Plane:
    """A mask picture as displayed, on 0..255; what is transparent is outside."""
    brightness = convert.to_display_rgb(picture).max(2)
    if picture.alpha is not None and picture.pixel_aspect == 1:
        brightness = brightness * (picture.orientation.to_display(picture.alpha) / picture.scale.top)
    return np.asarray(brightness, np.uint8)
