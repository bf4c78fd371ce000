from dataclasses import replace
from itertools import product

import av
import numpy as np
import pytest

from lumalift.pipeline.media.info import display_matrix_of, orientation_of
from lumalift.pipeline.media.pixels import Converter, PixelFormat, all_planes, to_av
from lumalift.stages.frame import Frame, Orientation
from support.clips import planes

CARD = np.dstack(np.broadcast_arrays(*np.ogrid[40:220:11j, 60:200:13j], 90)).astype(np.uint8)


def card(pixel_format):
    return av.VideoFrame.from_ndarray(CARD, "rgb24").reformat(format=pixel_format)


@pytest.mark.parametrize(
    "name", ["yuv420p", "yuv422p10le", "yuv440p", "yuv444p16le", "yuva420p", "gray12le", "gbrp", "gbrap16le"]
)
def test_planar_frames_of_odd_size_are_viewed_and_come_back_exactly(name):
    picture = card(name)
    frame = Converter().from_av(picture)
    assert any(np.shares_memory(plane, np.frombuffer(picture.planes[0], np.uint8)) for plane in frame.planes)
    assert not any(plane.flags.writeable for plane in all_planes(frame))
    assert (to_av(frame).format.name, planes(to_av(frame))) == (name, planes(picture))


@pytest.mark.parametrize(
    ("name", "layout"),
    [
        ("nv12", "yuv420p"),
        ("p010le", "yuv420p10le"),
        ("yuyv422", "yuv422p"),
        ("yuv411p", "yuv422p"),
        ("yuvj422p", "yuv422p"),
        ("yuv420p10be", "yuv420p10le"),
        ("bgra", "gbrap"),
        ("bgr0", "gbrp"),
        ("rgb565le", "gbrp"),
        ("rgb48be", "gbrp16le"),
        ("gbrpf32le", "gbrp16le"),
    ],
)
def test_other_formats_become_planar_and_keep_their_colours(name, layout):
    converter = Converter()
    frame = converter.from_av(card(name))
    assert PixelFormat.of(frame.format).name == layout
    assert abs(np.dstack(converter.to_rgb(frame, 8).planes).astype(int) - CARD).mean() < 5


def test_rows_stored_bottom_up():
    picture = av.VideoFrame.from_bytes(np.dstack([CARD, CARD[..., 0]]).tobytes(), 13, 11, flip_vertical=True)
    assert np.array_equal(np.dstack(Converter().from_av(picture).planes), CARD[::-1])


@pytest.mark.parametrize(("matrix", "red"), [("bt601", 81), ("bt709", 63), ("bt2020", 74)])
def test_rgb_to_yuv_uses_the_matrix_asked_for(matrix, red):
    full, none = np.full((4, 4), 255, np.uint8), np.zeros((4, 4), np.uint8)
    frame = Converter().convert(
        Frame((full, none, none), "rgb"), PixelFormat("yuv"), full_range=False, matrix=matrix
    )
    assert frame.planes[0][0, 0] == red


@pytest.mark.parametrize("turn", [Orientation(*flags) for flags in product([False, True], repeat=3)])
def test_orientations_survive_the_display_matrix_and_can_be_applied(turn):
    assert orientation_of(display_matrix_of(turn)) == turn
    converter = Converter()
    frame = replace(converter.from_av(card("yuv422p")), orientation=turn)
    upright = converter.upright(frame)
    assert np.array_equal(upright.planes[0], turn.to_display(frame.planes[0]))
    assert to_av(upright).width == upright.width
