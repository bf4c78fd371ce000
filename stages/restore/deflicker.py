"""Evens out exposure hunting and mains flicker, and follows a real change of light."""

import math
from dataclasses import replace

import numpy as np
from pydantic import Field

from lumalift.stages.finite import finite
from lumalift.stages.frame import Floats, Frame
from lumalift.stages.image import convert, levels
from lumalift.stages.image.levels import median
from lumalift.stages.kernels import loops
from lumalift.stages.params import Params
from lumalift.stages.stage import Context, Stage, stage

_BANDS, _COLUMNS = 36, 12
_DARKEST, _BRIGHTEST = 4, 245
"""Blocks outside these levels are clipped, and say nothing about a gain."""
_UNSEEN = 0.004
"""A correction this small is left out, which lets steady footage pass untouched."""
_SLOWER = 1.25
"""Hunting is slower than the flicker that `smoothing` is set for."""


class DeflickerParams(Params):
    limit: float = Field(
        default=0.25,
        ge=0,
        le=1,
        description="Largest correction, as a share of the brightness. A larger change shows at once.",
    )
    bands: bool = Field(
        default=True, description="Also remove the rolling bands that mains lighting leaves on CMOS cameras."
    )


def _row_medians(values: Floats) -> Floats:
    """Ignoring NaN, of which no row is made entirely. Many times quicker than `np.nanmedian`."""
    count = np.count_nonzero(~np.isnan(values), axis=-1)
    ordered, rows = np.sort(values), np.arange(len(values))
    return np.asarray((ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2)


def _trust(signal: float, doubt: float) -> float:
    """Near 1 where the signal stands out. Flicker moves all blocks alike; motion moves each its own way."""
    return signal**4 / (signal**4 + doubt**4 + 1e-20)


@stage("deflicker", DeflickerParams)
class Deflicker(Stage[DeflickerParams]):
    """Removes a camera's exposure hunting and mains flicker, yet follows a real change of light.

    Put it first. It needs `smoothing` above 0, and does nothing to a still.
    """

    def __init__(self, params: DeflickerParams) -> None:
        super().__init__(params)
        self._blocks: Floats | None = None
        self._correction: Floats = np.zeros(1)
        """The logarithm of each band's gain."""
        self._frames = 0

    def process(self, frame: Frame, context: Context) -> Frame:
        if frame.photo or not self.params.smoothing:
            return frame
        self._follow(frame, context, _SLOWER * self.params.smoothing)
        correction = self._correction * levels.ease(np.abs(self._correction).max(), _UNSEEN, 2 * _UNSEEN)
        if not correction.any():
            return frame
        gains = finite(1 + self.params.strength * np.expm1(correction))
        result = convert.blank_like(replace(frame, fraction_bits=context.fraction_bits))
        finer = 2.0 ** (result.fraction_bits - frame.fraction_bits)
        zeros, limits = convert.zeros_and_spans(frame)[0], convert.working_limits(result)
        centres = (np.arange(len(gains)) + 0.5) / len(gains)
        for plane, out, zero, (low, high) in zip(frame.planes, result.planes, zeros, limits, strict=False):
            by_row = np.interp((np.arange(len(plane)) + 0.5) / len(plane), centres, finer * gains)
            loops.affine(plane, out, by_row.astype(np.float32), zero, finer * zero, low, high)
        return result

    def _follow(self, frame: Frame, context: Context, seconds: float) -> None:
        """Cancel each frame's change of gain at once, then let the correction leak away."""
        plane = frame.tones
        blocks = levels.thumbnail(plane, frame.scale, _BANDS if self.params.bands else _COLUMNS, _COLUMNS)
        usable = (blocks > _DARKEST) & (blocks < _BRIGHTEST)
        if context.mask is not None:
            usable &= levels.coverage(context.mask, blocks.shape) > 0.5
        before, self._blocks = self._blocks, np.log(np.where(usable, blocks, np.nan), dtype=np.float64)
        if before is None:
            self._correction, self._frames = np.zeros(len(blocks)), 1
            return
        self._frames += 1
        kept = min(1 - 1 / self._frames, math.exp(-context.tick.elapsed / seconds))
        limit = math.log1p(self.params.limit)
        correction = kept * (self._correction - self._change(self._blocks - before))
        self._correction = finite(np.clip(correction, -limit, limit))

    def _change(self, changes: Floats) -> Floats | float:
        """The change of gain in each band since the frame before."""
        usable = ~np.isnan(changes)
        known = changes[usable]
        if not known.size:
            return 0.0
        overall = median(known)
        # A lamp in an otherwise black picture is not the whole picture's gain.
        enough = float(levels.ease(known.size / changes.size, 0.15, 0.3))
        change = overall * enough * _trust(overall, 2 * median(np.abs(known - overall)))
        if not self.params.bands:
            return change
        seen = usable.mean(1) >= 1 / 3
        if seen.mean() < 1 / 2:
            return change
        bands = _row_medians(changes[seen])
        doubts = _row_medians(np.abs(changes[seen] - bands[:, None]))
        # Bands cross the whole picture, which a passing bus or a tilt past the horizon does not.
        banding = _trust(median(np.abs(bands - change)), 2 * np.sort(doubts)[len(doubts) * 3 // 4])
        return change + banding * np.interp(np.arange(len(seen)), np.flatnonzero(seen), bands - change)
