"""A frame whose tone curve is still to be applied, so that the next stage can add its own in one pass."""

from functools import cached_property

import numpy as np

from lumalift.stages.buffers import new_plane
from lumalift.stages.frame import LEVELS, Floats, Frame, Plane, Scale
from lumalift.stages.image import levels
from lumalift.stages.image.recolor import RATIO_OFFSET, following_luma
from lumalift.stages.kernels import loops
from lumalift.stages.kernels.reference.tone import Curve

_TABLE_BITS = 16
_BINS = Scale(0, LEVELS - 1, LEVELS - 1, 1)


class Curved:
    """A YUV or grey frame, with what its luma and its chroma are to become."""

    def __init__(self, source: Frame, like: Frame, curve: Floats, gains: Floats, cast: Floats) -> None:
        """`like` has the result's precision. `curve` and the chroma's `gains` have a value for each bin of
        luma, and `cast` is the Cb and Cr of black, which are taken off first."""
        self.source, self.like = source, like
        self._curve, self._gains, self._cast = curve, gains, cast

    def kernel_curve(self, target: Scale) -> Curve:
        shift = _TABLE_BITS - target.top.bit_length()
        fine = Scale(target.black << shift, target.white << shift, (1 << _TABLE_BITS) - 1, 1)
        table = levels.table_of(self._curve, _BINS, fine)
        return Curve(table, levels.per_bin(self.source.scale), shift)

    @cached_property
    def luma_only(self) -> Frame:
        """The result without its chroma, which is enough to measure its tones."""
        scale = self.like.scale
        luma = new_plane(self.source.tones.shape, scale.dtype)
        loops.apply_curve(self.source.tones, self.kernel_curve(scale), luma)
        return self.like.with_planes((luma,))

    @cached_property
    def frame(self) -> Frame:
        gains = levels.per_value(self._gains, self.source.scale)
        return following_luma(self.source, self.luma_only, self._cast, gains, by_ratio=False)

    def with_luma(self, luma: Plane, like: Frame) -> Frame:
        """The result, if a later stage has turned its luma into this and colour follows that change too."""
        gains, curve = (levels.per_value(each, self.source.scale) for each in (self._gains, self._curve))
        gains /= np.maximum(curve, 0) + np.float32(RATIO_OFFSET)
        return following_luma(self.source, like.with_planes((luma,)), self._cast, gains, by_ratio=True)


def applied(picture: Frame | Curved) -> Frame:
    return picture.frame if isinstance(picture, Curved) else picture
