"""Between colour models, precisions and plain arrays."""

from dataclasses import replace
from functools import cache
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from lumalift.stages.buffers import new_plane
from lumalift.stages.frame import Floats, Frame, Matrix, Plane
from lumalift.stages.kernels import loops

Order = Literal["bgr", "rgb"]

_RED_AND_BLUE_WEIGHTS: dict[Matrix, tuple[float, float]] = {
    "bt601": (0.299, 0.114),
    "bt709": (0.2126, 0.0722),
    "bt2020": (0.2627, 0.0593),
}


def yuv_from_rgb(matrix: Matrix) -> Floats:
    """The 3x3 matrix to Y on 0..1 and Cb and Cr on -0.5..0.5."""
    red, blue = _RED_AND_BLUE_WEIGHTS[matrix]
    luma = np.array([red, 1 - red - blue, blue])
    return np.array([luma, (np.eye(3)[2] - luma) / (2 - 2 * blue), (np.eye(3)[0] - luma) / (2 - 2 * red)])


@cache
def rgb_from_yuv(matrix: Matrix) -> Floats:
    """The inverse, written out so that its first column is exactly 1, which the kernels make use of."""
    red, blue = _RED_AND_BLUE_WEIGHTS[matrix]
    from_cr, from_cb, green = 2 - 2 * red, 2 - 2 * blue, 1 - red - blue
    inverse = np.array(
        [[1, 0, from_cr], [1, -from_cb * blue / green, -from_cr * red / green], [1, from_cb, 0]]
    )
    inverse.flags.writeable = False
    return inverse


def zeros_and_spans(frame: Frame, floor: float = 0.0) -> tuple[Floats, Floats]:
    """Each plane's stored zero and unit. `floor`, at or below 0, is the level that counts as black."""
    scale = frame.scale
    black = scale.black + floor * scale.span
    if frame.model != "yuv":
        return np.full(3, black), np.full(3, scale.white - black)
    chroma_span = frame.chroma_span * (1 - floor)
    zeros = np.array([black, frame.chroma_zero, frame.chroma_zero])
    return zeros, np.array([scale.white - black, chroma_span, chroma_span])


def limits(frame: Frame) -> NDArray[np.float32]:
    """Each plane's lowest and highest legal value."""
    tone = frame.scale.black, frame.scale.white
    return np.array([tone, *[frame.chroma_limits if frame.model == "yuv" else tone] * 2], np.float32)


def working_limits(frame: Frame) -> NDArray[np.float32]:
    """The limits of a stage's result. Only along with fraction bits may it hold levels that are not legal."""
    return np.array([(0, frame.scale.top)] * 3, np.float32) if frame.fraction_bits else limits(frame)


def rgb_from_stored(frame: Frame, floor: float = 0.0) -> Floats:
    """The 4x4 matrix from a pixel's stored values, and a 1, to RGB on 0..1."""
    zeros, spans = zeros_and_spans(frame, floor)
    matrix = np.eye(4)
    matrix[:3, :3] = (rgb_from_yuv(frame.matrix) if frame.model == "yuv" else np.eye(3)) / spans
    matrix[:3, 3] = -matrix[:3, :3] @ zeros
    return matrix


def blank_like(frame: Frame, fraction_bits: int | None = None) -> Frame:
    """The same frame with new, unfilled planes of the type that its depth calls for."""
    like = frame.with_planes(frame.planes, fraction_bits)
    dtype = like.scale.dtype
    return like.with_planes(tuple(new_plane(plane.shape, dtype) for plane in frame.planes))


def _mixed(frame: Frame, like: Frame, floor: float = 0.0) -> Frame:
    result = blank_like(like)
    matrix = np.linalg.inv(rgb_from_stored(like)) @ rgb_from_stored(frame, floor)
    loops.mix(frame.planes, matrix[:3].astype(np.float32), limits(like), result.planes)
    return result


def _full_size(frame: Frame, model: Literal["yuv", "rgb"]) -> Frame:
    planes = (frame.planes[0],) * 3
    return replace(frame, planes=planes, model=model, full_range=True, fraction_bits=frame.working_bits)


def with_luma_plane(frame: Frame) -> Frame:
    """The frame as it is, unless it is RGB: then as YUV, precise enough to convert back without loss."""
    return _mixed(frame, _full_size(frame, "yuv")) if frame.model == "rgb" else frame


def to_rgb(frame: Frame, floor: float = 0.0) -> Frame:
    """A colour frame as full-range RGB."""
    if frame.model == "rgb" and frame.full_range:
        return frame
    return _mixed(frame, _full_size(frame, "rgb"), floor)


def shifted(before: Frame, index: int, after: Frame) -> Plane:
    """One plane of `before` at the precision of `after`. Rounding off the fraction bits makes it legal."""
    plane = before.planes[index]
    if before.fraction_bits == after.fraction_bits:
        return plane
    out = new_plane(plane.shape, after.scale.dtype)
    gains = np.full(len(plane), 2.0 ** (after.fraction_bits - before.fraction_bits), np.float32)
    loops.affine(plane, out, gains, 0, 0, *working_limits(after)[index])
    return out


def conform(frame: Frame, like: Frame) -> Frame:
    """The pixels of `frame` in the model, plane sizes and precision of `like`."""
    if (frame.model, frame.full_range) != (like.model, like.full_range):
        return _mixed(frame, like)
    if frame.fraction_bits == like.fraction_bits:
        return frame
    return like.with_planes(tuple(shifted(frame, index, like) for index in range(len(frame.planes))))


def from_array(image: NDArray[Any], order: Order = "rgb", time: float | None = None) -> Frame:
    """A uint8 or uint16 picture, HxW or HxWx1, 3 or 4, as a frame. With no `time` it is a photo."""
    depth, photo, time = 8 * image.itemsize, time is None, time or 0.0
    if image.ndim == 2 or image.shape[2] == 1:
        grey = image.reshape(image.shape[:2]).copy()  # a chain keeps it, and the caller may reuse the array
        return Frame((grey,), "gray", depth, time=time, photo=photo)
    import cv2

    channels = cv2.split(np.ascontiguousarray(image))
    planes = tuple(channels[2::-1] if order == "bgr" else channels[:3])
    alpha = channels[3] if len(channels) > 3 else None
    return Frame(planes, "rgb", depth, time=time, alpha=alpha, photo=photo)


def plain_rgb(frame: Frame, depth: int) -> Frame:
    """Any frame as full-range RGB of this depth, with no fraction bits."""
    like = replace(_full_size(frame, "rgb"), depth=depth, fraction_bits=0)
    colour = frame if frame.model != "gray" else replace(frame, planes=frame.planes * 3, model="rgb")
    return colour if colour.format == like.format and not colour.fraction_bits else _mixed(colour, like)


def to_array(frame: Frame, order: Order = "rgb") -> NDArray[Any]:
    """The stored picture as HxW if grey, else as HxWx3, or HxWx4 with alpha."""
    if frame.model == "gray":
        return frame.planes[0]
    import cv2

    channels = list(plain_rgb(frame, frame.depth).planes[:: -1 if order == "bgr" else 1])
    return cv2.merge(channels if frame.alpha is None else [*channels, frame.alpha])


def to_display_rgb(frame: Frame) -> NDArray[np.uint8]:
    """The picture as a player shows it: HxWx3, 8 bits, upright, with square pixels."""
    import cv2

    upright = cv2.merge([frame.orientation.to_display(plane) for plane in plain_rgb(frame, 8).planes])
    if frame.pixel_aspect != 1:
        upright = cv2.resize(upright, frame.format.display_size, interpolation=cv2.INTER_LINEAR)
    return np.asarray(upright, np.uint8)
