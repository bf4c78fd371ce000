"""Several labelled pictures as one frame of a comparison video."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import cv2
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from lumalift.pipeline.figures.style import POINTS_PER_INCH, fitted, house_style
from lumalift.stages.frame import Format, Frame, Plane
from lumalift.stages.image import convert
from lumalift.stages.image.hdr import to_sdr

Arrangement = Literal["side", "split"]

_LONGER_SIDE, _SHORTER_SIDE = 3840, 2160
"""The most that ordinary players take."""
_NARROWEST = 160
"""Pixels that a label needs; smaller pictures are enlarged."""
_SAME_SHAPE = 0.95
"""A picture that fills this much of its cell each way is stretched to fill it all."""
_DIVIDER = 2
_BACKGROUND = 24
_WITH_BARS = 1.1
"""The label bars add up to a tenth to the height."""
_SCREEN_ASPECT = 16 / 9


class Mosaic:
    """A grid of pictures, or a strip of each. Labels get a bar of their own, so that they hide nothing."""

    def __init__(self, given: Format, labels: Sequence[str], layout: Arrangement) -> None:
        count, (width, height) = len(labels), given.display_size
        self._split = layout == "split"
        columns = count if self._split else _columns(count, width / height)
        rows = math.ceil(count / columns)
        across, down = width * (1 if self._split else columns), height * rows
        zoom = min(
            max(1, _NARROWEST * columns / across),
            _LONGER_SIDE / max(across, _WITH_BARS * down),
            _SHORTER_SIDE / min(across, _WITH_BARS * down),
        )
        least = 2 * _DIVIDER * (count if self._split else 1)  # a very tall picture would shrink to nothing
        self._size = width, height = _even(max(width * zoom, least)), _even(height * zoom)
        cell = width / count if self._split else width
        bar = _even(max(20, min(height / 18, cell / 8)))
        self._canvas = np.full((rows * (bar + height), round(columns * cell), 3), _BACKGROUND, np.uint8)
        self.format = Format(self._canvas.shape[1], self._canvas.shape[0], "rgb")
        self._cells = []
        with house_style(labels):
            for index, label in enumerate(labels):
                row, column = divmod(index, columns)
                top, left = row * (bar + height), round(column * cell)
                right = round((column + 1) * cell) - (_DIVIDER if column + 1 < columns else 0)
                self._canvas[top : top + bar, left:right] = _label(label, right - left, bar)
                self._cells.append((slice(top + bar, top + bar + height), slice(left, right)))

    def compose(self, frames: Sequence[Frame]) -> Frame:
        for frame, (rows, columns) in zip(frames, self._cells, strict=True):
            picture = _fitted(convert.to_display_rgb(to_sdr(frame)), *self._size)
            shown = columns if self._split else slice(columns.stop - columns.start)
            self._canvas[rows, columns] = picture[:, shown]
        return replace(convert.from_array(self._canvas, time=frames[0].time), duration=frames[0].duration)


def _fitted(picture: Plane, width: int, height: int) -> Plane:
    """At this size. A picture of another shape, such as a crop, gets borders."""
    rows, columns = picture.shape[:2]
    zoom = min(width / columns, height / rows)
    across, down = (max(round(side * zoom), 1) for side in (columns, rows))
    if across > _SAME_SHAPE * width and down > _SAME_SHAPE * height:
        across, down = width, height
    cell = np.full((height, width, 3), _BACKGROUND, np.uint8)
    left, top = (width - across) // 2, (height - down) // 2
    cell[top : top + down, left : left + across] = cv2.resize(
        picture, (across, down), interpolation=cv2.INTER_AREA
    )
    return cell


def _even(length: float) -> int:
    return max(2, int(length) // 2 * 2)


def _columns(count: int, aspect: float) -> int:
    """Two pictures go side by side; more fill a grid near the shape of a screen, with few gaps."""

    def misfit(columns: int) -> float:
        rows = math.ceil(count / columns)
        return abs(math.log(aspect * columns / rows / _SCREEN_ASPECT)) + (rows * columns - count)

    return min(range(2, count + 1), key=misfit)


def _label(text: str, width: int, height: int) -> Plane:
    """A label bar as RGB. One point is one pixel here."""
    size, indent = 0.6 * height, 0.3 * height
    inches = (width + 1) / POINTS_PER_INCH, (height + 1) / POINTS_PER_INCH
    figure = Figure(inches, dpi=POINTS_PER_INCH, facecolor=str(_BACKGROUND / 255))
    figure.text(indent / width, 0.32, fitted(text, width - 2 * indent, size), size=size, color="white")
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    return np.asarray(canvas.buffer_rgba())[:height, :width, :3]  # type: ignore[no-untyped-call]
