from dataclasses import replace
from itertools import product

import cv2
import numpy as np
import pytest

from lumalift.pipeline.web.pictures import Viewport, histogram, render
from lumalift.stages.frame import Frame, Orientation
from lumalift.stages.image import convert
from support.preview import decoded

ROOMY = Viewport(width=2000, height=2000, split=None)


def ramps(model="yuv", depth=8, chroma=(2, 2), size=(97, 63)):
    """A smooth picture in which no two corners look alike."""

    def ramp(across, down, steps=(1, 1)):
        y, x = np.mgrid[0 : size[1] : steps[1], 0 : size[0] : steps[0]]
        levels = 100 + across * x / size[0] + down * y / size[1]
        return (levels * 2 ** (depth - 8)).astype(np.uint8 if depth == 8 else np.uint16)

    steps = chroma if model == "yuv" else (1, 1)
    planes = ramp(80, -40), ramp(0, 50, steps), ramp(50, 0, steps)
    return Frame(planes[:1] if model == "gray" else planes, model, depth, full_range=model != "yuv")


def assert_shows(jpeg, frame, size):
    assert abs(decoded(jpeg) - cv2.resize(convert.to_display_rgb(frame), size)).mean() < 2.5


@pytest.mark.parametrize("turn", list(product([False, True], repeat=3)))
def test_pictures_are_upright_with_square_pixels(turn):
    frame = replace(ramps(chroma=(2, 1)), orientation=Orientation(*turn), pixel_aspect=4 / 3)
    halves = render(frame, frame, ROOMY, held=True)
    assert halves.size == ((63, 129) if turn[0] else (129, 63))
    assert_shows(halves.after, frame, halves.size)


@pytest.mark.parametrize(
    "frame",
    [ramps(), ramps(depth=10), ramps(chroma=(1, 1)), ramps("gray"), ramps("rgb"), ramps("rgb", 16)],
    ids=["420", "10-bit", "444", "grey", "rgb", "16-bit"],
)
def test_pictures_shrink_to_the_room_they_have(frame):
    halves = render(frame, frame, Viewport(width=40, height=500, split=None), held=True)
    assert halves.size == (40, 26)
    assert_shows(halves.before, frame, halves.size)


@pytest.mark.parametrize("turn", list(product([False, True], repeat=3)))
def test_a_magnified_part_has_the_very_pixels(turn):
    noise = np.random.default_rng(0).integers(0, 256, (63, 97, 3), np.uint8)
    frame = replace(convert.from_array(noise), orientation=Orientation(*turn))
    zoom = 0.1, 0.55, 0.3, 0.45
    halves = render(frame, frame, ROOMY.model_copy(update={"zoom": zoom}), held=True)
    whole = convert.to_display_rgb(frame)
    sides = np.array(whole.shape[1::-1] * 2)
    left, top, width, height = pixels = np.round(halves.part * sides).astype(int)
    assert np.array_equal(decoded(halves.after), whole[top : top + height, left : left + width])
    assert abs(pixels - zoom * sides).max() < 4


def test_fine_patterns_shrink_to_grey():
    stripes = Frame((np.tile(np.array([0, 255], np.uint8), (400, 200)),), "gray")
    shown = decoded(render(stripes, stripes, Viewport(width=75, height=75, split=None), held=False).after)
    assert abs(shown - 128).max() <= 2


@pytest.mark.parametrize("split", [0, 0.01, 0.37, 0.5, 0.99, 1])
@pytest.mark.parametrize("size", [(97, 63), (96, 64), (1, 1), (2, 3)])
def test_the_halves_meet_at_the_split(split, size):
    frame = ramps(size=size)
    halves = render(frame, frame, Viewport(width=500, height=500, split=split), held=False)
    whole = convert.to_display_rgb(frame)
    before, after = (decoded(half) if half else whole[:, :0] for half in (halves.before, halves.after))
    after_start = size[0] - after.shape[1]
    assert after_start <= round(split * size[0]) <= before.shape[1] <= after_start + 16
    if size[0] > 2:
        assert abs(np.hstack([before[:, :after_start], after]) - whole).mean() < 2.5


@pytest.mark.parametrize(
    ("level", "depth", "full_range", "peak"),
    [(16, 8, False, 0), (235, 8, False, 255), (4, 8, False, 0), (940, 10, False, 255), (90, 8, True, 90)],
)
def test_histograms_run_from_black_to_white(level, depth, full_range, peak):
    plane = np.full((8, 8), level, np.uint8 if depth == 8 else np.uint16)
    counts = histogram(Frame((plane,), "gray", depth, full_range))
    assert (len(counts), np.argmax(counts)) == (256, peak)


def test_the_histogram_of_rgb_is_its_luma():
    red = convert.from_array(np.full((400, 8, 3), (255, 0, 0), np.uint8))
    assert np.argmax(histogram(red)) == round(0.299 * 255)
