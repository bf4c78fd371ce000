"""From what a picture library returns or raises to a frame or one clear line."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from lumalift.errors import LumaliftError
from lumalift.pipeline.media.photo_tags import quiet_libraries
from lumalift.stages.frame import Frame, Plane


@contextmanager
def decoding(path: str, format: str) -> Iterator[None]:
    try:
        with quiet_libraries():
            yield
    except LumaliftError:
        raise
    except MemoryError:
        raise LumaliftError(f"{path} is damaged or too large for the memory; check that it opens") from None
    except Exception as error:  # the libraries raise errors of every class on damaged input
        raise LumaliftError(
            f"{path} is damaged, cut short or a kind of {format} that cannot be read; "
            "copy it again, or export it as PNG"
        ) from error


def widened(samples: Plane, bits: int) -> Plane:
    """Values of so many bits, spread over the whole of 8 bits, or of 16 if they need more."""
    dtype = np.uint8 if bits <= 8 else np.uint16
    if bits in (8, 16):
        return samples.astype(dtype, copy=False)
    table = np.linspace(0, np.iinfo(dtype).max, 1 << bits).round().astype(dtype)
    return table.take(samples, mode="clip")


def frame_of(samples: Plane, *, premultiplied: bool = False) -> Frame:
    """From rows by columns by grey or RGB, with or without alpha."""
    planes = [np.ascontiguousarray(plane) for plane in np.moveaxis(np.atleast_3d(samples), 2, 0)]
    alpha = planes.pop() if len(planes) in (2, 4) else None
    if premultiplied and alpha is not None:
        top = np.iinfo(samples.dtype).max
        gain = np.float32(top) / np.maximum(alpha, 1)
        planes = [np.minimum(plane * gain, top).round().astype(samples.dtype) for plane in planes]
    return Frame(tuple(planes), "gray" if len(planes) == 1 else "rgb", 8 * samples.itemsize, alpha=alpha)
