"""The plot of metrics over time."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D

from lumalift.pipeline.figures.kinds import METRICS
from lumalift.pipeline.figures.measurements import Measurements, measured_keys
from lumalift.pipeline.figures.style import ACCENT, FAINT, POINTS_PER_INCH, fitted, house_style, save

_COLUMNS, _WIDTH, _ROW_HEIGHT = 2, 8.0, 1.25
_LEGEND_SIZE = 8
_MAX_MARKED = 29
"""Up to this many frames, each gets a dot."""


def draw_plot(measured: Sequence[Measurements], path: Path, kind: str) -> None:
    keys = measured_keys(measured)
    rows = math.ceil(len(keys) / _COLUMNS)
    colours = [FAINT, ACCENT][-len(measured) :]
    with house_style(each.name for each in measured):
        figure = Figure((_WIDTH, rows * _ROW_HEIGHT + 0.5), layout=ConstrainedLayoutEngine(w_pad=0.1))
        for index, key in enumerate(keys):
            first = figure.axes[0] if index else None
            axes = figure.add_subplot(rows, _COLUMNS, index + 1, sharex=first, xmargin=0)
            axes.set_title(METRICS[key].label, loc="left", fontsize=8, pad=3)
            axes.grid(color="#ebebeb", linewidth=0.5)
            if index >= len(keys) - _COLUMNS:
                axes.set_xlabel("Time (s)")
            for each, colour in zip(measured, colours, strict=True):
                if key in each.values:
                    marker = "." if len(each.times) <= _MAX_MARKED else ""
                    axes.plot(np.array(each.times), each.values[key], color=colour, lw=0.8, marker=marker)
        room = 0.85 * _WIDTH * POINTS_PER_INCH / len(measured)
        figure.legend(
            [Line2D([], [], color=colour) for colour in colours],
            [fitted(f"{each.role}: {each.name}", room, _LEGEND_SIZE) for each in measured],
            loc="outside upper left",
            ncols=len(measured),
            frameon=False,
            fontsize=_LEGEND_SIZE,
        )
        save(figure, path, kind)
