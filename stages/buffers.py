"""Memory for planes, used again once no array refers to it.

The system hands out large blocks as fresh pages, and filling those costs more than most kernels do.
"""

import weakref
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from lumalift.stages.frame import Plane

_LEAST_BYTES = 500_000
"""A smaller block is as quick to get from the system."""
_MAX_IDLE_BYTES = 64_000_000
_ALIGNMENT = 64
"""A cache line, and the widest vector."""


class _Block(NamedTuple):
    memory: Plane
    address: int


class _Lease:
    """What NumPy keeps alive for as long as a plane, or any view of it, exists."""

    def __init__(self, block: _Block, shape: tuple[int, ...], dtype: np.dtype[np.generic]) -> None:
        self._block = block
        self.__array_interface__ = {
            "version": 3,
            "shape": shape,
            "typestr": dtype.str,
            "data": (block.address, False),
        }
        weakref.finalize(self, _put_back, block).atexit = False  # threads may still be at work then


# By address, the latest last. Any thread may change it at any moment, so each step is one operation on it.
_idle: dict[int, _Block] = {}


def new_plane(shape: tuple[int, ...], dtype: DTypeLike) -> Plane:
    """As `np.empty`, for rows and columns."""
    dtype = np.dtype(dtype)
    size = shape[0] * shape[1] * dtype.itemsize
    if size < _LEAST_BYTES:
        return np.empty(shape, dtype)
    return np.asarray(_Lease(_take(size + _ALIGNMENT), shape, dtype))


def _take(size: int) -> _Block:
    for block in reversed(_idle.copy().values()):  # the latest is likeliest to be in the processor's cache
        if len(block.memory) == size and _idle.pop(block.address, None) is not None:
            return block
    memory = np.empty(size, np.uint8)
    return _Block(memory, memory.ctypes.data + -memory.ctypes.data % _ALIGNMENT)


def _put_back(block: _Block) -> None:
    _idle[block.address] = block
    room = _MAX_IDLE_BYTES
    for each in reversed(_idle.copy().values()):
        room -= len(each.memory)
        if room < 0:
            _idle.pop(each.address, None)
