"""Between a caller's arrays and frames."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from lumalift.errors import ConfigError
from lumalift.stages.frame import Frame
from lumalift.stages.image.convert import Order, from_array, to_array

Sample = TypeVar("Sample", bound=np.generic)

_WHITE = 65535
"""Floats are worked on as 16 bits."""
_OVERSHOOT = 0.5
"""How far outside 0..1 a float image may reach, as after sharpening. More means that it has another scale."""


def check_order(order: object) -> None:
    if order not in ("bgr", "rgb"):
        raise ConfigError(f"order must be 'bgr' or 'rgb', not {order!r}")


def frame_of(image: object, order: Order, time: float | None) -> Frame:
    """A frame that shares no memory with the image, which the caller may reuse. With no time, a photo."""
    if not isinstance(image, np.ndarray):
        given = "None, as a failed read returns" if image is None else type(image).__name__
        raise ConfigError(f"the image must be a NumPy array, not {given}")
    if image.ndim < 2 or image.shape[2:] not in ((), (1,), (3,), (4,)) or not image.size:
        raise ConfigError(f"the image must be HxW, or HxWxC with 1, 3 or 4 channels, not {image.shape}")
    if image.dtype.kind == "f":
        low, high = image.min(), image.max()
        if not -_OVERSHOOT <= low <= high <= 1 + _OVERSHOOT:
            raise ConfigError(f"a float image must lie on 0..1, not {low:g} to {high:g}; scale it first")
        return from_array(
            (np.clip(image, 0, 1, dtype=np.float32) * _WHITE + 0.5).astype(np.uint16), order, time
        )
    if image.dtype not in (np.uint8, np.uint16):
        raise ConfigError(f"the image must be uint8, uint16 or float, not {image.dtype}; convert it first")
    is_grey = image.ndim == 2 or image.shape[2] == 1  # colour is copied anyway, into planes
    return from_array(image.copy() if is_grey else image, order, time)


def array_like(image: NDArray[Sample], frame: Frame, order: Order) -> NDArray[Sample]:
    """The frame as a new array with the image's type and channels."""
    result = to_array(frame, order).reshape(frame.height, frame.width, *image.shape[2:])
    if image.dtype.kind == "f":
        return np.asarray(result / np.float32(_WHITE), image.dtype)
    return result.copy() if frame.model == "gray" else result  # a stage may remember a grey plane
