"""A plane's memory is used again, but never while anything can still see it."""

import numpy as np
import pytest

from lumalift.stages import buffers
from lumalift.stages.buffers import new_plane

SHAPE = 887, 641


def test_memory_that_was_let_go_is_used_again():
    address = new_plane(SHAPE, np.uint16).ctypes.data
    other = np.empty(SHAPE, np.uint16)  # the system would have given it that very memory
    plane = new_plane(SHAPE, np.uint16)
    assert plane.ctypes.data == address != other.ctypes.data
    assert (plane.shape, plane.dtype, plane.flags.c_contiguous, address % 64) == (SHAPE, np.uint16, True, 0)


@pytest.mark.parametrize(
    "keep", [lambda plane: plane[5:, ::2].T[1:], memoryview, lambda plane: plane.ravel()]
)
def test_a_view_keeps_its_pixels(keep):
    plane = new_plane(SHAPE, np.uint8)
    plane[...] = 7
    view = keep(plane)
    del plane
    for each in [new_plane(SHAPE, np.uint8) for _ in range(8)]:
        each[...] = 0
    assert (np.asarray(view) == 7).all()


def test_idle_memory_is_bounded():
    planes = [new_plane((3000 + n, 4000), np.uint8) for n in range(20)]
    planes.clear()
    assert 0 < sum(len(block.memory) for block in buffers._idle.values()) <= buffers._MAX_IDLE_BYTES
