import numpy as np
import pytest

from lumalift.stages.image import convert
from lumalift.stages.params import Picture
from support.curves import T, table
from support.pictures import chain, colour_scene, grey, scene, yuv


def test_the_lectures_examples():
    assert table("match", T, histogram=[0, 0, 0, 15, 20, 30, 20, 15]) == [3, 4, 5, 6, 6, 7, 7, 7]
    homework = table("match", [1, 2, 3, 0, 1, 0, 0, 3], histogram=[1, 0, 2, 0, 4, 0, 3, 0])
    assert homework == [0, 2, 4, 4, 4, 4, 4, 6]


def test_a_short_histogram_gives_the_weights_of_equal_bands():
    result = chain(("match", {"histogram": [0, 1, 3, 0]})).process(grey(scene())).planes[0]
    assert np.bincount(result.ravel() // 64, minlength=4) / result.size == pytest.approx(
        [0, 0.25, 0.75, 0], abs=0.02
    )


def matched(frame, reference, mode="luma"):
    stage = "match", {"reference": Picture("reference", reference)}
    return convert.to_display_rgb(chain(stage, color=mode).process(frame)).astype(float)


@pytest.mark.parametrize("mode", ["luma", "rgb-ratio", "channels", "hsv", "lab"])
@pytest.mark.parametrize("as_frame", [convert.from_array, yuv])
def test_a_picture_matched_to_itself_stays(mode, as_frame):
    picture = colour_scene()
    frame = as_frame(picture)
    assert (
        np.abs(matched(frame, convert.from_array(picture), mode) - convert.to_display_rgb(frame)).mean() < 1
    )


@pytest.mark.parametrize("reference", [colour_scene(5) * [1, 0.7, 0.4], scene(5, high=150)])
def test_each_channel_follows_the_references_own(reference):
    reference = convert.from_array(reference.astype(np.uint8))
    result = matched(convert.from_array(colour_scene(high=90)), reference, "channels")
    assert result.mean((0, 1)) == pytest.approx(convert.to_display_rgb(reference).mean((0, 1)), abs=1.5)


@pytest.mark.parametrize(
    "params", [{}, {"histogram": [0, 0]}, {"histogram": [1, 1], "reference": Picture("x", grey(scene()))}]
)
def test_it_needs_one_target(params):
    with pytest.raises(ValueError, match=r"give either|above 0"):
        chain(("match", params))
