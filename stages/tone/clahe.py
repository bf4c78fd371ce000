"""Contrast-limited adaptive histogram equalisation, with tile histograms that can be smoothed in time.

Zuiderveld, "Contrast Limited Adaptive Histogram Equalization". Tiling and clipping follow OpenCV.
"""

from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from lumalift.stages.analysis.temporal import DoubleSmoother
from lumalift.stages.buffers import new_plane
from lumalift.stages.finite import finite
from lumalift.stages.frame import LEVELS, Floats, Plane, clipped
from lumalift.stages.image import levels
from lumalift.stages.kernels import loops
from lumalift.stages.params import ContrastParams
from lumalift.stages.stage import Context, stage
from lumalift.stages.tone.modes import Operator, Signal, ToneStage

Tiles = Annotated[int, Field(ge=1, le=64)]

_MIN_TILE_ROWS = 8
"""At least this many rows of a tile are measured. Fewer lets small tiles flicker."""


class ClaheParams(ContrastParams):
    clip_limit: float = Field(
        default=3,
        gt=0,
        le=256,
        description="Tallest bin, as a multiple of the mean: about the largest gain. Too much shows noise.",
    )
    grid: tuple[Tiles, Tiles] = Field(
        default=(8, 8), description="Tiles across and down. More is more local, and flatter overall."
    )


def tile_size(width: int, height: int, columns: int, rows: int) -> tuple[int, int]:
    """OpenCV's rule: if either side does not divide by the grid, both are padded."""
    padding = 1 if width % columns or height % rows else 0
    return width // columns + padding, height // rows + padding


def equalised(counts: Floats, area: int, nominal: slice, clip_limit: float, whole_pixels: bool) -> Floats:
    """Curves on 0..1 from histograms along the last axis, each of `area` pixels.

    The excess goes to the legal levels alone, so that levels below black get range only where they occur.
    """
    legal = nominal.stop - nominal.start
    clipped = np.minimum(counts, np.float32(max(1, int(clip_limit * area / legal))))
    excess = area - clipped.sum(-1, keepdims=True)
    if whole_pixels:
        each, rest = np.divmod(excess.round(), legal)
        turn, offset = np.divmod(np.arange(legal, dtype=np.float32), legal // np.maximum(rest, 1))
        clipped[..., nominal] += each + ((offset == 0) & (turn < rest))
    else:
        clipped[..., nominal] += excess / legal
    curves: Floats = clipped.cumsum(-1) / np.float32(area)
    return curves


class ClaheOperator(Operator):
    """Maps each pixel by a blend of the curves of the four nearest tiles."""

    def __init__(self, params: ClaheParams) -> None:
        self._params = params
        self.max_gain = params.clip_limit + 1
        self._counts = DoubleSmoother[Floats](params.smoothing or 0)

    def __call__(self, signal: Signal, context: Context) -> Plane:
        height, width = signal.plane.shape
        tile_width, tile_height = tile_size(width, height, *self._params.grid)
        counts = self._counts.update(self._measure(signal, context, tile_width, tile_height), context.tick)
        curves = self._curves(counts, tile_width * tile_height, signal, context)

        target = signal.target
        shift = 16 - target.top.bit_length()
        curves = clipped(finite(curves))
        tables = (curves * (target.span << shift) + (target.black << shift)).astype(np.uint16)
        out = new_plane((height, width), target.dtype)
        loops.blend_tiles(
            signal.plane, tables, out, levels.per_bin(signal.scale), tile_width, tile_height, shift
        )
        return out

    def _measure(self, signal: Signal, context: Context, tile_width: int, tile_height: int) -> Floats:
        """Histograms of shape (rows, columns, LEVELS), each scaled to the tile's area."""
        columns, rows = self._params.grid
        step = min(signal.row_step, max(1, tile_height // _MIN_TILE_ROWS))
        found = np.empty((rows, columns, LEVELS), np.uint32)
        per_bin = levels.per_bin(signal.scale)
        loops.histogram(signal.plane, context.mask, found, per_bin, tile_width, tile_height, step)
        counts = found.view(np.int32).astype(np.float32)
        counts *= tile_height / len(range(step // 2, tile_height, step))
        if context.mask is not None:
            # What a tile may not measure is taken to look like the rest of the picture.
            overall = counts.sum((0, 1))
            missing = tile_width * tile_height - counts.sum(-1, keepdims=True)
            counts += np.maximum(missing, 0) * (overall / max(float(overall.sum()), 1))
        return counts

    def _curves(self, counts: Floats, area: int, signal: Signal, context: Context) -> Floats:
        params = self._params
        if np.count_nonzero(counts.sum((0, 1))) < 2:
            return np.broadcast_to(signal.scale.identity(), counts.shape)
        whole_pixels = context.mask is None and (
            signal.photo or (signal.row_step == 1 and not params.smoothing)
        )
        return signal.mixed(equalised(counts, area, signal.scale.nominal, params.clip_limit, whole_pixels))


@stage("clahe", ClaheParams)
class Clahe(ToneStage[ClaheParams]):
    """Local contrast: a limited equalisation for each tile, blended between tile centres."""

    def __init__(self, params: ClaheParams) -> None:
        super().__init__(params, partial(ClaheOperator, params))
