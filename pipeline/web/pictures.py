"""What a browser is sent of a frame: no more pixels than it shows, as JPEG, and the histograms."""

from dataclasses import dataclass, replace
from typing import Annotated

import cv2
import numpy as np
from pydantic import Field

from lumalift.stages.frame import LEVELS, Frame, Orientation, Plane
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


class Viewport(Settings):
    """The room that a tab has for the picture, in device pixels."""

    width: Side
    height: Side
    split: Annotated[float, Field(ge=0, le=1)] | None
    """Where before ends and after begins; None while it is being moved."""


@dataclass(frozen=True)
class Halves:
    """Two JPEGs, upright with square pixels. `before` starts at the left edge; `after` ends at the right."""

    size: tuple[int, int]
    before: bytes
    after: bytes


def render(before: Frame, after: Frame, view: Viewport, *, held: bool) -> Halves:
    """A moving picture is sent only as far as the split shows it; a `held` one whole, and finer."""
    width, height = before.format.display_size
    scale = min(view.width / width, view.height / height)
    if scale < _NEARLY_FULL_SIZE:
        width, height = max(1, round(width * scale)), max(1, round(height * scale))
    before_end, after_start = width, 0
    if view.split is not None and not held:
        after_start = int(view.split * width) // _JPEG_BLOCK * _JPEG_BLOCK
        before_end = min(after_start + _JPEG_BLOCK, width) if view.split else 0
    size, options = (width, height), _HELD_JPEG if held else _MOVING_JPEG
    return Halves(
        size, _jpeg(before, size, 0, before_end, options), _jpeg(after, size, after_start, width, options)
    )


def whole_jpeg(frame: Frame) -> bytes:
    """The picture at the size at which a player shows it."""
    size = frame.format.display_size
    return _jpeg(frame, size, 0, size[0], _MOVING_JPEG)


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


def _jpeg(frame: Frame, size: tuple[int, int], start: int, end: int, options: list[int]) -> bytes:
    """The columns from `start`, which is even, to `end` of the picture shown at `size`."""
    if start >= end:
        return b""
    planes = []
    for plane in frame.planes:
        step = 1 if plane.shape == frame.planes[0].shape else 2
        width, height = (-(-side // step) for side in size)
        stored = _resized(plane, *((height, width) if frame.orientation.transpose else (width, height)))
        planes.append(_upright(stored, frame.orientation)[:, start // step : -(-end // step)])
    part = replace(frame, planes=tuple(planes), alpha=None, orientation=Orientation(), pixel_aspect=1.0)
    bgr = cv2.cvtColor(convert.to_display_rgb(to_sdr(part)), cv2.COLOR_RGB2BGR)
    return cv2.imencode(".jpg", bgr, options)[1].tobytes()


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
