"""Small pictures of one fixed size, whatever the frame's, and blurs for them.

They use no matrix products, for which BLAS would wake its threads at a far greater cost than the work.
"""

from functools import cache

import numpy as np

from lumalift.stages.frame import Floats, Frame, Plane
from lumalift.stages.image import convert, levels

SHAPE = 72, 96
_LINES = 3
"""About how many rows of each block are read. More is steadier under noise, and slower."""


def _filled(small: Floats, shape: tuple[int, int] = SHAPE) -> Floats:
    """At that shape; the thumbnail of a smaller plane has its samples repeated."""
    if small.shape != shape:
        down, across = (np.arange(full) * own // full for full, own in zip(shape, small.shape, strict=True))
        small = small[down[:, None], across]
    return small.astype(np.float64)


def of_plane(frame: Frame, plane: Plane, shape: tuple[int, int] = SHAPE) -> Floats:
    """In 8-bit levels above black."""
    return _filled(levels.thumbnail(plane, frame.scale, *shape, _LINES), shape)


def rgb(frame: Frame) -> Floats:
    """As [RGB, row, column] on 0..1."""
    means = np.array([of_plane(frame, plane) for plane in frame.planes]) / 255
    if frame.model != "yuv":
        return np.broadcast_to(means, (3, *SHAPE))
    matrix = convert.rgb_from_stored(frame)[:3]
    stored = means * frame.scale.span + frame.scale.black
    return np.asarray(np.einsum("ij,jyx->iyx", matrix[:, :3], stored) + matrix[:, 3, None, None])


def counted(mask: Plane | None) -> Floats:
    """Where the mask covers a thumbnail's pixels best, which is wholly unless a region is tiny."""
    if mask is None:
        return np.ones(SHAPE, bool)
    shares = _filled(levels.coverage(mask, tuple(np.minimum(SHAPE, mask.shape))))
    return np.asarray(shares >= shares.max())


def tiles(picture: Floats, side: int) -> Floats:
    """Its squares, as [pixel, row, column]."""
    rows, columns = (size // side for size in picture.shape)
    return picture.reshape(rows, side, columns, side).transpose(1, 3, 0, 2).reshape(-1, rows, columns)


@cache
def _boxes(size: int, radius: int, centred: bool) -> tuple[Floats, Floats, Floats]:
    """Where each row's box starts and stops, and each of its rows' share."""
    at = np.arange(size)
    reach = np.minimum(radius, np.minimum(at, at[::-1])) if centred else radius
    starts, stops = np.maximum(at - reach, 0), np.minimum(at + reach + 1, size)
    return starts, stops, 1 / (stops - starts)[:, None]


def blurred(picture: Floats, radius: int, *, centred: bool = False) -> Floats:
    """A box blur. `centred` boxes shrink toward the border, so that a slope stays as it is."""
    for _ in range(2):
        starts, stops, shares = _boxes(len(picture), radius, centred)
        running = np.zeros((len(picture) + 1, picture.shape[1]))
        picture.cumsum(0, out=running[1:])
        picture = ((running[stops] - running[starts]) * shares).T
    return picture


def eroded(picture: Floats, radius: int) -> Floats:
    """The least value within a square round each pixel."""
    for _ in range(2):
        least = picture.copy()
        for step in range(1, radius + 1):
            np.minimum(least[step:], picture[:-step], out=least[step:])
            np.minimum(least[:-step], picture[step:], out=least[:-step])
        picture = least.T
    return picture
