import numpy as np
import pytest

from lumalift.stages.image import convert
from support.pictures import chain, colour_scene, grey, scene, yuv


@pytest.mark.parametrize("depth", [8, 10, 16])
@pytest.mark.parametrize(("amount", "strength", "gain"), [(0, 1, 0), (1, 1, 1), (2, 1, 2), (3, 0.25, 1.5)])
@pytest.mark.parametrize("after", [[], [("gamma", {"gamma": 1})]])
def test_chroma_is_scaled_and_luma_stays(depth, amount, strength, gain, after):
    frame = yuv(colour_scene(size=(33, 47), high=150), depth=depth)
    result = chain(("saturation", {"amount": amount, "strength": strength}), *after).process(frame)
    assert np.array_equal(result.planes[0], frame.planes[0])
    before, now = (np.array(each.planes[1:], int) - frame.chroma_zero for each in (frame, result))
    assert np.abs(now - gain * before).max() <= 0.5


def test_chroma_stays_legal():
    chroma = np.array(chain(("saturation", {"amount": 10})).process(yuv(colour_scene())).planes[1:])
    assert (chroma.min(), chroma.max()) == (16, 240)


def test_rgb_turns_grey_and_grey_stays():
    picture = colour_scene()
    result = convert.to_array(chain(("saturation", {"amount": 0})).process(convert.from_array(picture)))
    assert np.abs(result - (picture @ [0.299, 0.587, 0.114])[..., None]).max() < 0.6
    frame = grey(scene())
    assert np.array_equal(chain("saturation").process(frame).planes[0], frame.planes[0])
