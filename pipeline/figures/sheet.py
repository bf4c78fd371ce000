"""The contact sheet: each picture over its histogram, its tone curve and its figures. Lengths are inches."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from string import ascii_lowercase

import cv2
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lumalift.pipeline.figures.kinds import METRICS
from lumalift.pipeline.figures.style import ACCENT, FAINT, INK, POINTS_PER_INCH, fitted, house_style, save
from lumalift.stages.analysis import metrics
from lumalift.stages.frame import LEVELS, Floats
from lumalift.stages.image import convert
from lumalift.stages.image.hdr import to_sdr

_MARGIN, _GAP, _HEADING, _TITLE, _CHARTS, _LINE = 0.2, 0.34, 0.3, 0.22, 1.25, 0.135
_WIDE_CELL, _NARROW_CELL, _TALLEST_PICTURE = 3.3, 2.7, 4.8
_MAX_PIXELS = 1400
"""Along a picture's longer side; more would only make the file large."""
_TITLE_SIZE = 9
_CAPTION = "#555555"
_TICKS = (0, 128, 255)
_MIN_PIXELS_PER_LEVEL = 8
"""A level with fewer is left out of a local method's tones, as its percentiles would be noise."""


@dataclass(frozen=True)
class Panel:
    """One picture on the sheet."""

    label: str
    view: metrics.MeasuredFrame
    unenhanced: metrics.MeasuredFrame
    """The original, cropped and scaled as this picture is."""
    curve: Floats | None = None
    """The chain's curve, if one describes it."""


def draw_sheet(panels: Sequence[Panel], heading: str, path: Path, kind: str, quality: int) -> None:
    """Writes the sheet to `path`. The first panel is the original."""
    with house_style([heading, *(panel.label for panel in panels)]):
        sheet = _Sheet(panels[0].view, len(panels))
        sheet.title(_MARGIN, _MARGIN, sheet.width - 2 * _MARGIN, heading, _CAPTION)
        for index, panel in enumerate(panels):
            sheet.add(index, panel)
        save(sheet.figure, path, kind, quality)


class _Sheet:
    def __init__(self, original: metrics.MeasuredFrame, count: int) -> None:
        across, down = original.frame.format.display_size
        self._cell_width = _WIDE_CELL if across >= down else _NARROW_CELL
        self._picture_height = min(max(self._cell_width * down / across, 0.3), _TALLEST_PICTURE)
        self._lines = math.ceil(len(self._figures(original, original)) / 2)
        self._cell_height = _TITLE + self._picture_height + _CHARTS + self._lines * _LINE
        most = max(4 if across >= down else 6, math.ceil(math.sqrt(count)))
        rows = math.ceil(count / most)
        self._columns = math.ceil(count / rows)
        self.width = 2 * _MARGIN + self._columns * (self._cell_width + _GAP) - _GAP
        self._height = 2 * _MARGIN + _HEADING + rows * (self._cell_height + _GAP) - _GAP
        self.figure = Figure((self.width, self._height))

    def add(self, index: int, panel: Panel) -> None:
        row, column = divmod(index, self._columns)
        width = self._cell_width
        left, top = _MARGIN + column * (width + _GAP), _MARGIN + _HEADING + row * (self._cell_height + _GAP)
        letter = ascii_lowercase[index % 26] * (index // 26 + 1)
        self.title(left, top, width, f"({letter}) {panel.label}", INK)
        top += _TITLE
        _picture(self._axes(left, top, width, self._picture_height), panel.view)
        top += self._picture_height
        side = _CHARTS - 0.45
        _histogram(self._axes(left + 0.03, top + 0.2, width - side - 0.48, side), panel.view)
        _tone_curve(self._axes(left + width - side - 0.07, top + 0.2, side, side), panel)
        top += _CHARTS
        half = (width - 0.16) / 2
        for place, (name, text) in enumerate(self._figures(panel.view, panel.unenhanced)):
            column, line = divmod(place, self._lines)
            x, y = left + column * (width - half), top + (line + 0.8) * _LINE
            self.figure.text(*self._place(x, y), name, color=_CAPTION)
            self.figure.text(*self._place(x + half, y), text, ha="right")

    def title(self, left: float, top: float, width: float, text: str, colour: str) -> None:
        line = fitted(text, width * POINTS_PER_INCH, _TITLE_SIZE)
        self.figure.text(*self._place(left, top + 0.14), line, size=_TITLE_SIZE, color=colour)

    def _figures(
        self, view: metrics.MeasuredFrame, unenhanced: metrics.MeasuredFrame
    ) -> list[tuple[str, str]]:
        figures = view.figures | metrics.change(unenhanced, view)
        del figures["entropy"]  # the papers give it as a percentage
        return [
            (metric.label, metric.text(figures[key])) for key, metric in METRICS.items() if key in figures
        ]

    def _place(self, left: float, top: float) -> tuple[float, float]:
        return left / self.width, 1 - top / self._height

    def _axes(self, left: float, top: float, width: float, height: float) -> Axes:
        return self.figure.add_axes(
            (*self._place(left, top + height), width / self.width, height / self._height)
        )


def _picture(axes: Axes, view: metrics.MeasuredFrame) -> None:
    rgb = convert.to_display_rgb(to_sdr(view.frame))
    shrink = min(1, _MAX_PIXELS / max(rgb.shape))
    size = [max(1, round(side * shrink)) for side in rgb.shape[1::-1]]
    axes.imshow(cv2.resize(rgb, size, interpolation=cv2.INTER_AREA))
    axes.set_axis_off()


def _histogram(axes: Axes, view: metrics.MeasuredFrame) -> None:
    """Draws a histogram. Limited range has 220 levels; on 256 it would show gaps that no method made."""
    frame = view.frame
    bins = LEVELS if frame.full_range or frame.depth > 8 else frame.scale.span + 1
    counts = np.bincount((np.arange(LEVELS) * (bins - 1) / 255 + 0.5).astype(int), view.counts)
    edges = (np.arange(bins + 1) - 0.5) * 255 / (bins - 1)
    axes.stairs(counts, edges, fill=True, facecolor="#4d4d4d", edgecolor="#4d4d4d", linewidth=0.25)
    # One spike, such as clipped white, must not flatten all the rest.
    tallest = min(counts.max(), 2 * np.sort(counts)[-3] or math.inf)
    axes.set(xlim=(-2, 257), ylim=(0, 1.03 * tallest), xticks=_TICKS, yticks=[])
    axes.spines["left"].set_visible(False)
    axes.set_title("Histogram", loc="left", fontsize=6, pad=3.5, color=_CAPTION)


def _tone_curve(axes: Axes, panel: Panel) -> None:
    axes.plot([0, 255], [0, 255], color=FAINT, linewidth=0.5, linestyle=(0, (3, 2)))
    if panel.curve is None:
        level, (low, middle, high) = _spread(panel.unenhanced, panel.view)
        axes.fill_between(level, low, high, color=ACCENT, alpha=0.25, linewidth=0)
    else:
        level, middle = np.arange(LEVELS), 255 * panel.curve
    axes.plot(level, middle, color=ACCENT, linewidth=1, clip_on=False)
    axes.set(xlim=(0, 255), ylim=(0, 255), xticks=_TICKS, yticks=_TICKS)
    title = "Tones (local)" if panel.curve is None else "Tone curve"
    axes.set_title(title, loc="left", fontsize=6, pad=3.5, color=_CAPTION)


def _spread(original: metrics.MeasuredFrame, result: metrics.MeasuredFrame) -> tuple[Floats, list[Floats]]:
    """The original's levels, and the 5th, 50th and 95th percentile of what each became."""
    pairs = original.grey.astype(np.uint16) * LEVELS + result.grey
    running = np.bincount(pairs.ravel(), minlength=LEVELS**2).reshape(LEVELS, LEVELS).cumsum(1)
    level = np.flatnonzero(running[:, -1] >= _MIN_PIXELS_PER_LEVEL)
    shares = running[level] / running[level, -1:]
    return level, [(shares < share).sum(1) for share in (0.05, 0.5, 0.95)]
