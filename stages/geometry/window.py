"""A change of geometry: a rectangle of the stored picture, brought to a given size."""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from lumalift.stages.frame import Format, Frame, Plane
from lumalift.stages.stage import Context, P, Stage


@dataclass(frozen=True)
class Window:
    """All of it is in stored pixels, so it takes no notice of rotation."""

    left: int
    top: int
    width: int
    height: int
    size: tuple[int, int]
    """Width and height of the result."""
    pixel_aspect: float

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


class GeometryStage(Stage[P]):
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
    return ((rows.astype(np.uint32) + following + 1) >> 1).astype(plane.dtype)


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
