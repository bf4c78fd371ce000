"""What a chain of global stages does, at one frame, to colours that the frame need not hold."""

import math
from dataclasses import replace

import numpy as np

from lumalift.stages.chain import Chain
from lumalift.stages.frame import Floats, Frame
from lumalift.stages.image import convert

_ROW = 512
"""The width of the picture in which sample colours go through the stages."""


class SampledChain(Chain):
    """A chain that can be asked what it would do to any colour.

    It works with fraction bits throughout, so that sample colours are not rounded to the video's depth.
    """

    def follow(self, frame: Frame) -> None:
        self._latest = self.process(convert.conform(frame, replace(frame, fraction_bits=frame.working_bits)))

    def sample(self, colours: Floats) -> Floats:
        """The results for colours of shape (count, 3), RGB on 0..1, had they been in the last frame.

        This relies on a global stage passing all that it measures through a smoother.
        """
        picture = _as_picture(colours, self._latest)
        for link in self._links:
            picture = link.repeat(picture)
        return unit_rgb(picture).reshape(-1, 3)[: len(colours)]


def lattice(size: int) -> Floats:
    """The nodes of a 3D table as RGB rows, with red changing fastest."""
    nodes: Floats = np.indices((size,) * 3).reshape(3, -1).T[:, ::-1] / (size - 1)
    return nodes


def unit_rgb(frame: Frame) -> Floats:
    """The stored picture as HxWx3 on 0..1."""
    if frame.model == "gray":
        frame = replace(frame, planes=frame.planes * 3, model="rgb")
    rgb = convert.to_rgb(frame)
    return np.clip(rgb.scale.decode(np.dstack(rgb.planes)), 0, 1)


def looked_up(table: Floats, colours: Floats) -> Floats:
    """RGB rows through a table: [level, channel], or [blue, green, red, channel] read tetrahedrally."""
    top = len(table) - 1
    if table.ndim == 2:
        return np.column_stack(
            [np.interp(colours[:, c] * top, range(top + 1), table[:, c]) for c in range(3)]
        )
    position = colours[:, ::-1] * top
    corner = np.minimum(position.astype(np.intp), top - 1)
    fractions, rows = position - corner, np.arange(len(colours))
    result = before = table[tuple(corner.T)]
    # Walk to the opposite corner of the cell, along the axis with the largest fraction first.
    for axis in np.argsort(-fractions, axis=1).T:
        corner[rows, axis] += 1
        after = table[tuple(corner.T)]
        result = result + fractions[rows, axis, None] * (after - before)
        before = after
    return np.asarray(result)


def _as_picture(colours: Floats, like: Frame) -> Frame:
    """The colours in the format of `like` but with full chroma, repeated to fill the last row."""
    rgb = np.resize(colours, (math.ceil(len(colours) / _ROW), _ROW, 3))
    if like.model == "gray":
        return replace(like, planes=(like.scale.encode(rgb @ convert.yuv_from_rgb(like.matrix)[0]),))
    source = replace(like, model="rgb", full_range=True)
    scale = replace(source.scale, rounding=0.5)
    planes = tuple(scale.encode(rgb[..., channel]) for channel in range(3))
    return convert.conform(replace(source, planes=planes), replace(like, planes=planes))
