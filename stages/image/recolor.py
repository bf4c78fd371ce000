"""Changing a YUV frame's chroma by a matrix, and by a gain that depends on luma."""

import numpy as np

from lumalift.stages.finite import finite
from lumalift.stages.frame import Floats, Frame, Plane
from lumalift.stages.image import convert, levels
from lumalift.stages.kernels import loops

UNCHANGED = np.eye(3)[1:]


def recolored(frame: Frame, like: Frame, gains: Floats, matrix: Floats = UNCHANGED) -> tuple[Plane, ...]:
    """New Cb and Cr, at the precision of `like`; none for a grey frame.

    `matrix` makes them of Y, Cb and Cr, and `gains`, one for each histogram bin of luma, then scales them.
    """
    if frame.model == "gray":
        return ()
    zeros, spans = convert.zeros_and_spans(frame)
    factors = matrix * like.chroma_span / spans
    terms = np.column_stack([factors, -factors @ zeros]).astype(np.float32)
    out = tuple(np.empty(plane.shape, like.scale.dtype) for plane in frame.planes[1:])
    table = levels.per_value(gains, frame.scale).astype(np.float32)
    loops.recolor(frame.planes, finite(terms), finite(table), out, like.chroma_zero, *like.chroma_limits)
    return out
