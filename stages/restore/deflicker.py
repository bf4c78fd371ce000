"""Evens out exposure hunting and mains flicker, and follows a real change of light.

It cancels the change of gain that a frame's blocks agree on, and lets the correction fade, so a real change
arrives late but whole. With `bands` it does the same for horizontal strips.
"""

import math

import numpy as np
from pydantic import Field

from lumalift.stages.finite import finite
from lumalift.stages.frame import Floats, Frame, clipped
from lumalift.stages.image import convert, levels
from lumalift.stages.image.levels import median
from lumalift.stages.kernels import loops
from lumalift.stages.kernels.reference.measuring import LightTerms
from lumalift.stages.params import Params
from lumalift.stages.stage import Context, Stage, stage

_BANDS, _COLUMNS = 36, 12
"""Rows and columns of the blocks that are compared. More rows remove finer bands, and feel motion more."""
_TERMS = LightTerms(offset=1e-6, darkest=4, brightest=245)
"""Blocks outside these levels are clipped, and say nothing about a gain."""
_INVISIBLE_CORRECTION = 0.004
"""A correction this small is left out, which lets steady footage pass untouched."""
_SMOOTHING = 1.25
"""The multiple of `smoothing` over which a correction leaks away. Longer also evens out slower hunting."""
_FADE_CORRECTION, _FADE_SHARE_OF_LIMIT, _FADE_SECONDS = 0.12, 0.5, 0.06
"""A correction that stays beyond both is holding back a fade, and its excess leaks away in this time."""
_MIN_COVERAGE = 0.5
"""A block counts if more than this much of it lies in the region."""
_ENOUGH_BLOCKS = 0.15, 0.3
"""Ramp over the share of usable blocks, from no correction to the full one."""
_SCATTER_MARGIN = 2
"""A change of this many times the blocks' scatter is half corrected. Lower makes motion cause flicker."""
_MIN_BAND_BLOCKS, _MIN_BANDS = 1 / 3, 1 / 2
"""The shares of a band's blocks, and of all bands, that must be usable for bands to be corrected."""
_SCATTER_QUANTILE = 0.75
"""The band whose scatter stands for all. Lower takes a passer-by for banding."""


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
    """Each row's median, ignoring NaN; no row is all NaN. Many times quicker than `np.nanmedian`."""
    count = np.count_nonzero(~np.isnan(values), axis=-1)
    ordered, rows = np.sort(values), np.arange(len(values))
    return np.asarray((ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2)


def _confidence(signal: float, scatter: float) -> float:
    """0 to 1: how far a change stands out from the scatter among the blocks.

    Flicker moves all blocks alike; motion moves each its own way.
    """
    return signal**4 / (signal**4 + scatter**4 + 1e-20)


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
        self._update_correction(frame, context, _SMOOTHING * self.params.smoothing)
        largest = max(map(abs, self._correction.tolist()))
        if largest <= _INVISIBLE_CORRECTION:
            return frame
        correction = self._correction * levels.ease(largest, _INVISIBLE_CORRECTION, 2 * _INVISIBLE_CORRECTION)
        gains = finite(1 + self.params.strength * np.expm1(correction))
        result = convert.blank_like(frame, context.fraction_bits)
        finer = 2.0 ** (result.fraction_bits - frame.fraction_bits)
        zeros, limits = convert.zeros_and_spans(frame)[0], convert.working_limits(result)
        centres = (np.arange(len(gains)) + 0.5) / len(gains)
        for plane, out, zero, (low, high) in zip(frame.planes, result.planes, zeros, limits, strict=False):
            by_row = np.interp((np.arange(len(plane)) + 0.5) / len(plane), centres, finer * gains)
            loops.affine(plane, out, by_row.astype(np.float32), zero, finer * zero, low, high)
        return result

    def _update_correction(self, frame: Frame, context: Context, seconds: float) -> None:
        """Cancel each frame's change of gain at once, then let the correction leak away."""
        plane = frame.tones
        blocks = levels.thumbnail(plane, frame.scale, _BANDS if self.params.bands else _COLUMNS, _COLUMNS)
        if context.mask is not None:
            blocks *= levels.coverage(context.mask, blocks.shape) > _MIN_COVERAGE
        before, self._blocks = self._blocks, blocks
        if before is None:
            self._correction, self._frames = np.zeros(len(blocks)), 1
            return
        self._frames += 1
        kept = min(1 - 1 / self._frames, math.exp(-context.tick.elapsed / seconds))
        limit = math.log1p(self.params.limit)
        correction = kept * (self._correction - self._gain_change(before, blocks))
        usual = max(_FADE_CORRECTION, _FADE_SHARE_OF_LIMIT * limit)
        if max(map(abs, correction.tolist())) > min(usual, limit):
            # Flicker swings to and fro, so only what both frames have in common counts as staying.
            staying = clipped(correction, np.minimum(self._correction, 0), np.maximum(self._correction, 0))
            leaked = -math.expm1(-context.tick.elapsed / _FADE_SECONDS)
            correction = clipped(
                correction - (staying - clipped(staying, -usual, usual)) * leaked, -limit, limit
            )
        self._correction = finite(correction)

    def _gain_change(self, before: Floats, after: Floats) -> Floats | float:
        """Each band's change of log gain between two frames' blocks, of shape (bands, columns)."""
        found = levels.light_change(before, after, _TERMS)
        overall = math.log(found.ratio)
        # A lamp in an otherwise black picture is not the whole picture's gain.
        enough = levels.ease(found.usable / after.size, *_ENOUGH_BLOCKS)
        change = overall * enough * _confidence(overall, _SCATTER_MARGIN * math.log(found.scatter))
        if not self.params.bands:
            return change
        usable = (np.minimum(before, after) > _TERMS.darkest) & (np.maximum(before, after) < _TERMS.brightest)
        seen = usable.mean(1) >= _MIN_BAND_BLOCKS
        if seen.mean() < _MIN_BANDS:
            return change
        changes = np.log(after / np.where(usable, before, np.nan), dtype=np.float64)[seen]
        bands = _row_medians(changes)
        scatters = _row_medians(np.abs(changes - bands[:, None]))
        # Bands cross the whole picture, which a passing bus or a tilt past the horizon does not.
        scatter = np.sort(scatters)[int(len(scatters) * _SCATTER_QUANTILE)]
        banding = _confidence(median(np.abs(bands - change)), _SCATTER_MARGIN * scatter)
        return change + banding * np.interp(np.arange(len(seen)), np.flatnonzero(seen), bands - change)
