"""What a chain of global stages does, at one frame, to colours that the frame need not hold."""

from copy import deepcopy
from dataclasses import replace

import numpy as np

from lumalift.stages import convert
from lumalift.stages.chain import Chain
from lumalift.stages.frame import Floats, Frame, Plane
from lumalift.stages.stage import Context

_COLOURS_PER_PASS = 16_384
"""Few enough that a video frame with them added is still measured on the same rows, as a rule."""


class SampledChain(Chain):
    """Works with fraction bits throughout, so that sample colours are not rounded to the video's depth."""

    def warm_up(self, frame: Frame) -> None:
        self.process(_precise(frame))

    def sample(self, frame: Frame, colours: Floats) -> Floats:
        """The results for RGB rows on 0..1, were they in `frame`. It ends the run of frames.

        The colours go below the picture, outside the mask, so the stages map them but do not measure them.
        """
        frame = _precise(frame)
        if frame.layout != self._layout:
            self._start(frame)
        tick = self._cuts.observe(frame)
        if self._settings.regions.black_bars:
            self._follow_bars(frame)
        measured = np.ones(frame.planes[0].shape, np.uint8) if self._mask is None else self._mask
        frame = replace(frame, planes=tuple(_enlarged(plane, frame) for plane in frame.planes))

        results = []
        for batch in np.array_split(
            colours, 1 if frame.time is None else len(colours) // _COLOURS_PER_PASS + 1
        ):
            strip = _strip(batch, frame)
            both = replace(frame, planes=tuple(map(np.vstack, zip(frame.planes, strip.planes, strict=True))))
            context = Context(tick, np.pad(measured, ((0, strip.height), (0, 0))), last=False)
            for stage in deepcopy(self._stages):
                both = stage.process(both, context)
            below = replace(both, planes=tuple(plane[frame.height :] for plane in both.planes))
            results.append(unit_rgb(below).reshape(-1, 3)[: len(batch)])
        return np.concatenate(results)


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
    for axis in np.argsort(-fractions, axis=1).T:
        corner[rows, axis] += 1
        after = table[tuple(corner.T)]
        result, before = result + fractions[rows, axis, None] * (after - before), after
    return np.asarray(result)


def _precise(frame: Frame) -> Frame:
    return convert.conform(frame, replace(frame, fraction_bits=frame.working_bits))


def _enlarged(plane: Plane, frame: Frame) -> Plane:
    for axis, size in enumerate((frame.height, frame.width)):
        if plane.shape[axis] != size:
            plane = plane.repeat(2, axis)
    return plane[: frame.height, : frame.width]


def _strip(colours: Floats, like: Frame) -> Frame:
    """The colours as rows of a picture in the format of `like`, repeated to fill the last row."""
    rgb = np.resize(colours, (-(-len(colours) // like.width), like.width, 3))
    if like.model == "gray":
        return replace(like, planes=(like.scale.encode(rgb @ convert.yuv_from_rgb(like.matrix)[0]),))
    source = replace(like, model="rgb", full_range=True)
    scale = replace(source.scale, rounding=0.5)
    planes = tuple(scale.encode(rgb[..., channel]) for channel in range(3))
    return convert.conform(replace(source, planes=planes), replace(like, planes=planes))
