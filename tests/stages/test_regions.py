"""Regions and black bars."""

from dataclasses import replace

import numpy as np
import pytest

from lumalift.stages.frame import Orientation
from lumalift.stages.image import convert
from lumalift.stages.params import Picture
from support.pictures import bytes_of, chain, colour_scene, grey, play, scene, yuv

ROOM = bytes_of(scene(1, low=10, high=100))
BOX = np.s_[20:60, 30:90]
PAINTED = np.zeros((48, 64))
PAINTED[10:30, 15:45] = 255
SHAPES = [
    ({"rect": [30, 20, 60, 40]}, "pixels"),
    ({"rect": [30 / 128, 20 / 96, 60 / 128, 40 / 96]}, "fraction"),
    ({"polygon": [[30.5, 20.5], [89.5, 20.5], [89.5, 59.5], [30.5, 59.5]]}, "pixels"),
    ({"mask": Picture("mask.png", grey(PAINTED))}, "pixels"),
]


@pytest.mark.parametrize(("shape", "units"), SHAPES)
def test_measure_takes_the_histogram_there(shape, units):
    result = chain("pae", regions={"measure": [shape], "units": units}).process(grey(ROOM)).tones
    assert np.abs(result[BOX].astype(int) - chain("pae").process(grey(ROOM[BOX])).tones).max() <= 1


@pytest.mark.parametrize("stage", ["pae", "clahe", "exposure"])
def test_an_ignored_clock_has_no_say(stage):
    results = []
    for level in (0, 255):
        picture = ROOM.copy()
        picture[:24, :64] = level
        results.append(
            chain(stage, regions={"ignore": [{"rect": [0, 0, 64, 24]}]}).process(grey(picture)).tones
        )
    assert np.abs(results[0][24:].astype(int) - results[1][24:]).max() <= 1


def test_apply_changes_only_the_inside_with_a_soft_edge():
    frame = yuv(np.full((96, 128, 3), [60, 40, 20], np.uint8))
    regions = {"apply": [SHAPES[0][0]], "feather": 0.1}
    result = chain(("gamma", {"gamma": 0.5}), color="rgb-ratio", regions=regions).process(frame)
    for new, old, shift in zip(result.planes, frame.planes, (0, 1, 1), strict=True):
        rows, columns = np.nonzero(new != old)
        assert rows.min() << shift >= 20 and rows.max() << shift < 60
        assert columns.min() << shift >= 30 and columns.max() << shift < 90
    across = result.tones[40].astype(int)
    assert np.abs(np.diff(across)).max() < (across[60] - across[0]) / 5


@pytest.mark.parametrize(
    "orientation",
    [Orientation(True, True, False), Orientation(False, True, True), Orientation(True, False, False)],
)
def test_coordinates_are_those_of_the_displayed_picture(orientation):
    frame = replace(grey(ROOM), orientation=orientation, pixel_aspect=2)
    result = chain("pae", regions={"apply": [{"rect": [10, 20, 30, 40]}], "feather": 0}).process(frame)
    changed = (convert.to_display_rgb(result) != convert.to_display_rgb(frame)).any(-1)
    rows, columns = np.nonzero(changed)
    assert [columns.min(), rows.min(), columns.max(), rows.max()] == pytest.approx([10, 20, 39, 59], abs=1)


def test_a_region_outside_the_picture_is_pointed_out(caplog):
    result = chain("pae", regions={"measure": [{"rect": [500, 0, 9, 9]}]}).process(grey(ROOM))
    assert "nothing of this 128x96 picture" in caplog.text
    assert (result.tones == chain("pae").process(grey(ROOM)).tones).all()


@pytest.mark.parametrize("kind", [yuv, convert.from_array])
@pytest.mark.parametrize("bars", [((16, 16), (0, 0)), ((0, 0), (120, 122)), ((8, 8), (12, 12))])
def test_black_bars_stay_black_and_do_not_count(bars, kind):
    picture = colour_scene(high=110)
    boxed = np.pad(picture, (*bars, (0, 0)))
    inside = np.pad(np.ones(picture.shape[:2], bool), bars)
    for stage in ("he", "clahe", "exposure"):
        result = convert.to_display_rgb(chain(stage).process(kind(boxed)))
        assert not result[~inside].any()
        if stage == "he":
            assert (
                result[inside] == convert.to_display_rgb(chain(stage).process(kind(picture))).reshape(-1, 3)
            ).all()
    assert convert.to_display_rgb(chain("he", regions={"black_bars": False}).process(kind(boxed))).min() > 30


def test_bars_outlast_a_fade_and_a_subtitle_but_not_the_film():
    boxed = np.pad(ROOM, ((16, 16), (0, 0)))
    titled = boxed.copy()
    titled[-12:-6, 40:80] = 220
    full = scene(2, boxed.shape, 10, 100)
    results, _ = play(chain("he"), [boxed, boxed // 9, boxed // 60, titled, full])
    assert not results[:4, :16].any()
    assert results[4, :16].mean() > 1.5 * full[:16].mean()


def test_a_night_sky_is_no_bar():
    vignette = ROOM * np.hanning(96)[:, None] ** 3
    with_bars, without = (
        chain("he", regions={"black_bars": on}).process(grey(vignette)) for on in (True, False)
    )
    assert (with_bars.tones == without.tones).all()
