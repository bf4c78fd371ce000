"""What the denoiser remembers of a plane, and keeps in step with the camera's motion and exposure."""

import numpy as np

from lumalift.stages.analysis.motion import Motion, Samples
from lumalift.stages.analysis.noise import Aligned, NoiseMeter
from lumalift.stages.buffers import new_plane
from lumalift.stages.frame import Frame, Plane, Scale
from lumalift.stages.image import levels
from lumalift.stages.kernels import loops
from lumalift.stages.kernels.reference.denoising import LEVEL, ONE, SAMPLE_BITS, padded_width
from lumalift.stages.kernels.reference.measuring import LightTerms

_WARPED_NOISE = 0.8
"""The share of its noise's variance that the average keeps when it is moved. Lower reads more noise."""
_WEIGHT_SPACING = 32
"""Pixels between the weights that stand for them all."""
_GAIN_GRID, _GAIN_LINES = (6, 8), 2
"""Rows and columns of the blocks that vote on a change of gain, and the lines read in each."""
_LEAST_GAIN_CHANGE = 0.005
"""Three quarters of the blocks must change by this much, in one direction. Lower costs time more often."""
_GAIN_TERMS = LightTerms(offset=2)


class PlaneHistory:
    """One plane's noise meter, running average and last weights; the arrays are (height, padded width)."""

    def __init__(self, plane: Plane, seconds: float) -> None:
        self.meter = NoiseMeter(seconds)
        height, self._width = plane.shape
        shape = height, padded_width(self._width)
        self.average, self.weights, self._spare = (new_plane(shape, np.uint16) for _ in range(3))
        self.average[...] = self.weights[...] = self._spare[...] = 0

    def unpadded(self, array: Plane) -> Plane:
        return array[:, : self._width]

    @property
    def samples(self) -> Samples:
        return Samples(self.unpadded(self.average), SAMPLE_BITS)

    def aligned(self) -> Aligned:
        weight = self.unpadded(self.weights)[::_WEIGHT_SPACING, ::_WEIGHT_SPACING].mean() / ONE
        return Aligned(self.samples, _WARPED_NOISE * float(weight))

    def renew(self) -> tuple[Samples, Plane]:
        """The average so far, and the plane that now holds the average, for the caller to fill."""
        before = self.samples
        self.average, self._spare = self._spare, self.average
        return before, self.samples.plane

    def follow_motion(self, motion: Motion) -> None:
        """Move the average to where its content is now."""
        motion.resized(self.samples.plane.shape).warp(*self.renew())

    def follow_gain(self, frame: Frame) -> None:
        """Scale the average of luma by a change of the whole picture, which would otherwise discard it."""
        scale, bits = frame.scale, frame.depth + frame.fraction_bits
        black, white = (level << SAMPLE_BITS >> bits for level in (scale.black, scale.white))
        now = levels.thumbnail(frame.tones, scale, *_GAIN_GRID, _GAIN_LINES)
        before = levels.thumbnail(
            self.samples.plane, Scale(black, white, ONE, LEVEL), *_GAIN_GRID, _GAIN_LINES
        )
        change = levels.light_change(before, now, _GAIN_TERMS)
        if change.low_ratio > 1 + _LEAST_GAIN_CHANGE or change.high_ratio < 1 - _LEAST_GAIN_CHANGE:
            (old, _), new = self.renew()
            zero = black - _GAIN_TERMS.offset * (white - black) / 255
            loops.affine(old, new, np.full(len(old), change.ratio, np.float32), zero, zero, 0, ONE)
