"""Changing a YUV frame's chroma: by a matrix, by a gain that depends on luma, or as its luma changed."""

import numpy as np

from lumalift.stages.buffers import new_plane
from lumalift.stages.finite import finite
from lumalift.stages.frame import Floats, Frame, Plane
from lumalift.stages.image import convert, levels
from lumalift.stages.kernels import loops
from lumalift.stages.kernels.reference.light import ChromaTerms

UNCHANGED = np.eye(3)[1:]
_CEILING = 1.06
"""How far past white a gain may push R, G or B. Higher keeps bright colours strong, but shifts their hue."""
RATIO_OFFSET = 8 / 255
"""Added to luma before and after, so that colour follows their ratio less and less toward black."""


def recolored(frame: Frame, like: Frame, gains: Floats, matrix: Floats = UNCHANGED) -> tuple[Plane, ...]:
    """New Cb and Cr, at the precision of `like`; none for a grey frame.

    `matrix` makes them of Y, Cb and Cr, and `gains`, one for each histogram bin of luma, then scales them.
    """
    if frame.model == "gray":
        return ()
    zeros, spans = convert.zeros_and_spans(frame)
    factors = matrix * like.chroma_span / spans
    terms = np.column_stack([factors, -factors @ zeros]).astype(np.float32)
    out = tuple(new_plane(plane.shape, like.scale.dtype) for plane in frame.planes[1:])
    table = levels.per_value(gains, frame.scale)
    loops.recolor(frame.planes, finite(terms), table, out, like.chroma_zero, *like.chroma_limits)
    return out


def following_luma(
    frame: Frame, result: Frame, cast: Floats, gains: Floats | None = None, *, by_ratio: bool = True
) -> Frame:
    """`result`, which has new luma, with the colour of `frame` scaled to suit it and kept from clipping.

    `cast` is the Cb and Cr of black, on -0.5..0.5, which are taken off first. Chroma is then multiplied by
    `gains`, one for each stored value of the old luma, and if `by_ratio` by the new luma plus RATIO_OFFSET.
    Without `gains`, it is scaled as luma was.
    """
    if frame.model == "gray":
        return result
    (_, _, red_cr), (_, green_cb, green_cr), (_, blue_cb, _) = convert.rgb_from_yuv(frame.matrix).tolist()
    scale, new_scale, (low, high) = frame.scale, result.scale, result.chroma_limits
    terms = ChromaTerms(
        black=scale.black,
        unit=1 / scale.span,
        new_black=new_scale.black,
        new_unit=1 / new_scale.span,
        zero=frame.chroma_zero,
        chroma_unit=1 / frame.chroma_span,
        new_zero=result.chroma_zero,
        new_span=result.chroma_span,
        offset=RATIO_OFFSET,
        cast_cb=cast[0],
        cast_cr=cast[1],
        gain_share=RATIO_OFFSET if by_ratio else 1,
        gain_per_luma=by_ratio,
        red_cr=red_cr,
        green_cb=green_cb,
        green_cr=green_cr,
        blue_cb=blue_cb,
        ceiling=_CEILING,
        low=low,
        high=high,
    )
    out = tuple(new_plane(plane.shape, new_scale.dtype) for plane in frame.planes[1:])
    loops.follow_luma(frame.planes, result.tones, gains, finite(np.array(terms, np.float32)), out)
    return result.with_planes((result.tones, *out))
