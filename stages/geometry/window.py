"""A change of geometry: a rectangle of the stored picture, brought to a given size."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from pydantic import Field

from lumalift.stages.frame import Format, Frame, Plane
from lumalift.stages.params import Params
from lumalift.stages.stage import Context, Stage


class GeometryParams(Params):
    strength: float = Field(
        default=1.0, ge=0, le=1, description="0 leaves the stage out. The chain's strength has no say in it."
    )


G = TypeVar("G", bound=GeometryParams)


@dataclass(frozen=True)
class Window:
    """A rectangle of the picture and the size to bring it to, all in stored pixels."""

    left: int
    top: int
    width: int
    height: int
    size: tuple[int, int]
    """Width and height of the result."""
    pixel_aspect: float

    @classmethod
    def whole(cls, given: Format) -> "Window":
        return cls(0, 0, given.width, given.height, (given.width, given.height), given.pixel_aspect)

    def as_displayed(self, given: Format) -> tuple[float, float, float, float]:
        """Left, top, width and height as a player shows them, in fractions of the given picture."""
        turn = given.orientation
        across = self.left / given.width, self.width / given.width
        down = self.top / given.height, self.height / given.height
        (left, width), (top, height) = (down, across) if turn.transpose else (across, down)
        return (
            1 - left - width if turn.flip_x else left,
            1 - top - height if turn.flip_y else top,
            width,
            height,
        )

    def format(self, given: Format) -> Format:
        return replace(given, width=self.size[0], height=self.size[1], pixel_aspect=self.pixel_aspect)

    def frame(self, frame: Frame) -> Frame:
        steps = frame.format.chroma_steps
        planes = (self.plane(frame.planes[0]), *(self.plane(plane, steps) for plane in frame.planes[1:]))
        alpha = None if frame.alpha is None else self.plane(frame.alpha)
        return replace(frame, planes=planes, alpha=alpha, pixel_aspect=self.pixel_aspect)

    def plane(self, plane: Plane, steps: tuple[int, int] = (1, 1)) -> Plane:
        """`steps` are the pixels across and down that share one of its samples."""
        across, down = steps
        plane = _cut(_cut(plane, self.top, self.height, down).T, self.left, self.width, across).T
        if plane.strides[1] != plane.itemsize:
            plane = np.ascontiguousarray(plane)
        return _resized(plane, -(-self.size[0] // across), -(-self.size[1] // down))


class GeometryStage(Stage[G]):
    """A stage that is one window. The chain takes masks, regions and black bars through the same one."""

    @abstractmethod
    def window(self, given: Format) -> Window: ...

    def output_format(self, given: Format) -> Format:
        return self.window(given).format(given)

    def process(self, frame: Frame, context: Context) -> Frame:
        return self.window(frame.format).frame(frame)

    def max_gain(self, strength: float) -> float:
        return 1.0


def _cut(plane: Plane, start: int, length: int, step: int) -> Plane:
    """The rows that cover `length` pixels from `start`. A cut through a chroma sample takes half of each."""
    first, count = start // step, -(-length // step)
    rows = plane[first : first + count]
    if start % step == 0:
        return rows
    following = plane.take(np.arange(first + 1, first + count + 1), axis=0, mode="clip")
    return np.asarray(np.rint((rows.astype(np.float32) + following) / 2), plane.dtype)


def _resized(plane: Plane, width: int, height: int) -> Plane:
    if plane.shape == (height, width):
        return plane
    import cv2

    # Averaging areas keeps fine patterns from aliasing, but only where no side grows.
    smaller = min(width, plane.shape[1]), min(height, plane.shape[0])
    if smaller[::-1] != plane.shape:
        plane = cv2.resize(plane, smaller, interpolation=cv2.INTER_AREA)
    if smaller == (width, height):
        return plane
    # A cubic overshoots at edges, which could leave the legal range.
    larger = cv2.resize(plane, (width, height), interpolation=cv2.INTER_CUBIC)
    return np.clip(larger, plane.min(), plane.max(), out=larger)
