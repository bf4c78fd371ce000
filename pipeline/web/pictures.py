"""What a browser is sent of a frame: no more pixels than it shows, as JPEG, and the histograms."""

import math
from dataclasses import dataclass, replace
from typing import Annotated

import cv2
import numpy as np
from pydantic import Field

from lumalift.stages.frame import LEVELS, Format, Frame, Orientation, Plane
from lumalift.stages.geometry.window import Window
from lumalift.stages.image import convert, levels
from lumalift.stages.image.hdr import to_sdr
from lumalift.stages.params import Settings

_JPEG_BLOCK = 16
"""Cuts fall between JPEG's blocks, so that the picture does not shimmer when the split moves."""
_NEARLY_FULL_SIZE = 0.85
"""From here up, scaling first costs more than the smaller JPEG saves."""
_HISTOGRAM_ROWS = 180
_MOVING_JPEG = [cv2.IMWRITE_JPEG_QUALITY, 88]
_HELD_JPEG = [
    cv2.IMWRITE_JPEG_QUALITY,
    98,
    cv2.IMWRITE_JPEG_SAMPLING_FACTOR,
    cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444,
]

Side = Annotated[int, Field(ge=1, le=16384)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Extent = Annotated[float, Field(ge=1e-6, le=1)]
Zoom = tuple[Fraction, Fraction, Extent, Extent]
"""Left, top, width and height, in fractions of a picture as a player shows it."""
_WHOLE = 0.0, 0.0, 1.0, 1.0


class Viewport(Settings):
    """The room that a tab has for the picture, in device pixels."""

    width: Side
    height: Side
    split: Fraction | None
    """Where before ends and after begins; None while it is being moved."""
    zoom: Zoom | None = None
    """The part of the picture that fills the room."""


@dataclass(frozen=True)
class Halves:
    """Two pictures, upright with square pixels. `before` starts at the left, `after` ends at the right."""

    size: tuple[int, int]
    before: bytes
    after: bytes
    part: Zoom
    """What the two cover: the zoomed part, out to whole pixels."""


def render(before: Frame, after: Frame, view: Viewport, *, held: bool) -> Halves:
    """A moving picture is sent only as far as the split shows it; a `held` one whole, and finer."""
    zoom, part = view.zoom or _WHOLE, _WHOLE
    across, down = before.format.display_size
    scale = min(view.width / (across * zoom[2]), view.height / (down * zoom[3]))
    if view.zoom:
        window = _covering(view.zoom, before.format)
        part, before, after = window.as_displayed(before.format), window.frame(before), window.frame(after)
    size = _scaled(before, scale)
    width = size[0]
    before_end, after_start = width, 0
    if view.split is not None and not held:
        split = min(max((zoom[0] + view.split * zoom[2] - part[0]) / part[2], 0), 1)
        after_start = int(split * width) // _JPEG_BLOCK * _JPEG_BLOCK
        before_end = min(after_start + _JPEG_BLOCK, width) if split else 0
    # Under a magnifier, JPEG's own artefacts could be taken for detail.
    is_magnified = held and view.zoom is not None and scale >= 1
    suffix, options = (".png", []) if is_magnified else (".jpg", _HELD_JPEG if held else _MOVING_JPEG)

    def encoded(frame: Frame, start: int, end: int) -> bytes:
        return (
            cv2.imencode(suffix, _bgr(frame, size, start, end), options)[1].tobytes() if start < end else b""
        )

    return Halves(size, encoded(before, 0, before_end), encoded(after, after_start, width), part)


def thumbnail(frame: Frame, zoom: Zoom | None, room: tuple[int, int]) -> Plane:
    """The zoomed part as BGR, shrunk to fit the room."""
    frame = _covering(zoom or _WHOLE, frame.format).frame(frame)
    width, height = frame.format.display_size
    size = _scaled(frame, min(room[0] / width, room[1] / height))
    return _bgr(frame, size, 0, size[0])


def whole_jpeg(frame: Frame) -> bytes:
    """The picture at the size at which a player shows it."""
    size = frame.format.display_size
    return cv2.imencode(".jpg", _bgr(frame, size, 0, size[0]), _MOVING_JPEG)[1].tobytes()


def histogram(frame: Frame) -> list[int]:
    """Counts of the luma of some rows, in 256 bins from black to white."""
    if frame.model == "rgb":
        rows = tuple(plane[:: max(1, frame.height // _HISTOGRAM_ROWS)] for plane in frame.planes)
        frame = convert.with_luma_plane(replace(frame, planes=rows))
    scale = frame.scale
    counts = levels.histogram(frame.planes[0], scale, step=max(1, frame.height // _HISTOGRAM_ROWS))
    counts = levels.folded(counts, scale.nominal)
    spread = np.interp(np.linspace(0, len(counts) - 1, LEVELS), np.arange(len(counts)), counts)
    return [int(count) for count in spread.round()]


def _covering(zoom: Zoom, given: Format) -> Window:
    """The stored pixels under the zoomed part, from and to even ones so that no chroma sample is cut."""
    turn, (left, top, width, height) = given.orientation, zoom
    across = (1 - left - width if turn.flip_x else left), width
    down = (1 - top - height if turn.flip_y else top), height
    if turn.transpose:
        across, down = down, across

    def pixels(start: float, length: float, side: int) -> tuple[int, int]:
        first = min(max(int(start * side), 0), side - 1) // 2 * 2
        return first, min(max(math.ceil((start + length) * side / 2) * 2, first + 2), side) - first

    (x, columns), (y, rows) = pixels(*across, given.width), pixels(*down, given.height)
    return Window(x, y, columns, rows, (columns, rows), given.pixel_aspect)


def _scaled(frame: Frame, scale: float) -> tuple[int, int]:
    """The size to send. Enlarging is left to the browser."""
    width, height = frame.format.display_size
    if scale >= _NEARLY_FULL_SIZE:
        return width, height
    return max(1, round(width * scale)), max(1, round(height * scale))


def _bgr(frame: Frame, size: tuple[int, int], start: int, end: int) -> Plane:
    """The columns from `start`, which is even, to `end` of the picture shown at `size`."""
    planes = []
    for plane in frame.planes:
        step = 1 if plane.shape == frame.planes[0].shape else 2
        width, height = (-(-side // step) for side in size)
        stored = _resized(plane, *((height, width) if frame.orientation.transpose else (width, height)))
        planes.append(_upright(stored, frame.orientation)[:, start // step : -(-end // step)])
    part = replace(frame, planes=tuple(planes), alpha=None, orientation=Orientation(), pixel_aspect=1.0)
    return cv2.cvtColor(convert.to_display_rgb(to_sdr(part)), cv2.COLOR_RGB2BGR)


def _resized(plane: Plane, width: int, height: int) -> Plane:
    # Averaging areas is quick only for exact halving, and interpolating aliases only beyond it.
    while plane.shape[1] >= 2 * width and plane.shape[0] >= 2 * height:
        rows, columns = plane.shape[0] // 2, plane.shape[1] // 2
        plane = cv2.resize(plane[: 2 * rows, : 2 * columns], (columns, rows), interpolation=cv2.INTER_AREA)
    return plane if plane.shape == (height, width) else cv2.resize(plane, (width, height))


def _upright(plane: Plane, orientation: Orientation) -> Plane:
    """`Orientation.to_display` with adjacent samples; OpenCV copies several times faster than NumPy."""
    if orientation.transpose:
        plane = cv2.transpose(plane)
    if orientation.flip_x:
        plane = cv2.flip(plane, 1)
    return cv2.flip(plane, 0) if orientation.flip_y else plane
