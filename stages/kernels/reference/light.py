"""Local tone mapping: a grid of curves for luma, and colour that follows the gain."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lumalift.stages.frame import Plane
from lumalift.stages.kernels.reference.color import Singles, Trio, _reduced, _store
from lumalift.stages.kernels.reference.tone import Curve, _between_centres, apply_curve

CURVE_SEGMENTS = 8
"""The straight pieces of a tile's curve."""
KNOT_BITS = 15
MAX_SLOPE = (1 << 14) - 1
"""The largest stored slope, either way. The difference of two must fit 16 bits."""


class ChromaTerms(NamedTuple):
    """The constants of `follow_luma`. A unit turns stored values into shares of the whole range."""

    black: float
    unit: float
    new_black: float
    new_unit: float
    zero: float
    chroma_unit: float
    new_zero: float
    new_span: float
    offset: float
    """Added to the old luma before dividing by it, so that colour fades toward black. Above 0."""
    cast_cb: float
    cast_cr: float
    """The colour of black, which is taken off first."""
    gain_share: float
    gain_per_luma: float
    """The gain is multiplied by the first, plus the second times the new luma."""
    red_cr: float
    green_cb: float
    green_cr: float
    blue_cb: float
    ceiling: float
    """The most that R, G or B may reach, unless it was higher before. Above 1."""
    low: float
    high: float


def segment_factors(knots: NDArray[np.int16]) -> NDArray[np.int64]:
    """What `blend_curves` multiplies the way along each segment by, to use all of its bits."""
    return np.asarray(((1 << KNOT_BITS) - 1) // np.diff(knots).astype(np.int64))


def blend_curves(
    plane: Plane,
    first: Curve | None,
    knots: NDArray[np.int16],
    slopes: NDArray[np.int16],
    tile: tuple[int, int],
    depths: tuple[int, int, int, int],
    out: Plane,
) -> None:
    """Add to each sample a piecewise linear function of it, blended between the four nearest tiles.

    `knots` are the CURVE_SEGMENTS + 1 rising ends of the pieces, as 15-bit samples. `slopes` is [row, column,
    segment], in Q15 and divided by `segment_factors`. `tile` is a width and a height, and `depths` the bits
    of the input and of the output, then the output's limits. With `first`, the input is what that curve makes
    of the plane.
    """
    if first is not None:
        plane, source = np.empty(plane.shape, np.uint16), plane
        apply_curve(source, first, plane)
    bits, out_bits, low, high = depths
    rows, columns, _ = slopes.shape
    above, down = _between_centres(plane.shape[0], tile[1], rows)
    gap, right = _between_centres(plane.shape[1], tile[0], columns)
    padded = np.pad(slopes.astype(np.int64), ((1, 1), (1, 1), (0, 0)), "edge")
    across = padded[:, gap] + ((padded[:, gap + 1] - padded[:, gap]) * right[:, None] >> 15)
    wide = np.minimum(plane.astype(np.int64), (1 << bits) - 1) << (16 - bits)
    change = np.zeros(plane.shape, np.int64)
    for k, factor in enumerate(segment_factors(knots)):
        upper, lower = across[above, :, k], across[above + 1, :, k]
        slope = upper + ((lower - upper) * down[:, None] + (1 << 14) >> 15)
        along = np.clip(wide >> 1, knots[k], knots[k + 1]) - knots[k]
        change += slope * along * factor + (1 << 14) >> 15
    shift = 16 - out_bits
    total = wide + 2 * change.astype(np.int16).astype(np.int64)
    out[...] = np.clip(total + (1 << shift >> 1) >> shift, low, high)


def follow_luma(planes: Trio, after: Plane, gains: Singles | None, terms: Singles, out: Trio) -> None:
    """New chroma for a trio whose luma has become `after`; `terms` holds a `ChromaTerms`.

    Chroma is scaled by gains[luma], or without `gains` divided by luma. It is then cut back where R, G or B
    would clip, since that would change the hue.
    """
    t = ChromaTerms(*terms)

    def peak(cb: Singles, cr: Singles) -> Singles:
        return np.asarray(
            np.maximum.reduce([cr * t.red_cr, cb * t.green_cb + cr * t.green_cr, cb * t.blue_cb])
        )

    luma, new_luma = (_reduced(plane.astype(np.float32), planes[1]) for plane in (planes[0], after))
    old, new = np.clip((luma - t.black) * t.unit, 0, 1), np.clip((new_luma - t.new_black) * t.new_unit, 0, 1)
    gain = 1 / (old + t.offset) if gains is None else gains.take(luma.astype(int), mode="clip")
    gain = gain * (t.gain_share + t.gain_per_luma * new)
    blue, red = ((plane.astype(np.float32) - t.zero) * t.chroma_unit for plane in planes[1:])
    cb, cr = (np.asarray(each * gain, np.float32) for each in (blue - t.cast_cb, red - t.cast_cr))
    room = np.maximum(old + peak(blue, red), t.ceiling) - new
    scale = room / np.maximum(peak(cb, cr), room) * t.new_span
    for chroma, plane in zip((cb, cr), out, strict=True):
        _store(chroma * scale + t.new_zero, plane, t.low, t.high)
