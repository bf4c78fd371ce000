"""HE, CLHE, ACEDP and the methods that split the histogram."""

import cv2
import numpy as np
import pytest

from support.curves import T, table
from support.pictures import A, B, bytes_of, chain, grey, levels_after, scene


@pytest.mark.parametrize(
    ("stage", "counts", "expected"),
    [
        ("he", A, [51, 102, 153, 204, 255]),
        ("he", B, [128, 179, 204, 230, 255]),
        ("clhe", A, [13, 26, 38, 107, 203]),
        ("acedp", B, [127, 178, 204, 229, 255]),
        ("acedp", {100: 700, 120: 200, 140: 98, 200: 2}, [73, 145, 218, 255]),
        ("acedp", {50: 2, 100: 98, 200: 300, 250: 600}, [18, 77, 160, 255]),
        ("bbhe", B, [41, 58, 124, 190, 255]),
        ("dsihe", B, [20, 115, 161, 208, 255]),
        ("rmshe", B, [25, 58, 96, 133, 255]),
        ("rsihe", B, [20, 47, 60, 158, 255]),
        ("bhepl", B, [15, 44, 92, 157, 222]),
        ("bhepl-d", B, [18, 47, 92, 157, 222]),
        ("bpplhe", B, [10, 50, 109, 167, 226]),
    ],
)
def test_worked_examples(stage, counts, expected):
    assert levels_after(stage, counts) == expected


def test_the_lectures_eight_levels():
    assert table("he", T) == [1, 3, 5, 6, 6, 7, 7, 7]
    assert table("clhe", T, clip_limit=1) == [1, 2, 3, 5, 5, 6, 7, 7]


def test_acedp_plateau_has_a_floor():
    counts = {level: 2 if level < 85 else 1 for level in range(256)}
    assert levels_after("acedp", counts, [0, 42, 84, 128, 200, 255]) == [2, 63, 110, 147, 208, 255]


@pytest.mark.parametrize("peak", [0.15, 0.5, 0.85])
def test_acedp_does_not_depend_on_the_number_of_bins(peak):
    def curve(bins):
        x = np.linspace(0, 1, bins)
        levels = table("acedp", 1 + 40 * np.exp(-(((x - peak) / 0.1) ** 2)))
        return np.interp(np.linspace(0, 1, 50), x, levels) / (bins - 1)

    assert curve(256) == pytest.approx(curve(1024), abs=0.012)


def test_a_median_at_the_top_level_splits_below_it():
    assert levels_after("dsihe", {10: 1, 50: 1, 100: 8}) == [50, 99, 255]


@pytest.mark.parametrize(("recursive", "plain"), [("rmshe", "bbhe"), ("rsihe", "dsihe")])
def test_more_splits_keep_the_brightness_better(recursive, plain):
    picture = grey(scene(high=110))
    stages = ["he", plain, (recursive, {"depth": 1}), (recursive, {"depth": 4})]
    whole, once, also_once, often = (
        abs(chain(stage).process(picture).planes[0].mean() - picture.planes[0].mean()) for stage in stages
    )
    assert whole > once == also_once > 3 * often


def test_clhe_is_opencvs_clahe_with_one_tile():
    picture = bytes_of(scene(size=(256, 256), high=90))
    ours = chain("clhe").process(grey(picture)).planes[0].astype(int)
    assert np.abs(ours - cv2.createCLAHE(3, (1, 1)).apply(picture)).max() <= 1
