import json

import numpy as np
import pytest

from lumalift.stages.image import convert
from lumalift.stages.tone.curves.pae import PaeParams, pae
from support.pictures import SHARED, A, chain, colour_scene, levels_after

VECTORS = SHARED / "pae-vectors.json"
DARK_PHOTO = """
4572 11231 12198 12943 10298 7219 5527 4938 4569 4425 3908 3806 4111 4530 4436 4031 3199 2978 2968 3089 3300
3600 3794 3521 3653 4571 6557 7717 6684 5706 6326 8220 10758 13175 13388 10457 5512 2143 1041 705 464 490
444 350 258 223 162 110 98 75 91 105 174 330 339 200 96 69 48 34 12 7 10 2 1 0 1 1 0 0 1 0 0 0 0 0 1
"""
"""The histogram of picture 22 of LOL (Wei, Wang, Yang and Liu), from level 0 to its brightest."""


@pytest.mark.parametrize(
    ("counts", "params", "expected"),
    [
        (A, {}, [0, 30, 60, 204, 255]),
        (A, {"max_slope": 255}, [0, 102, 153, 204, 255]),
        (A, {"min_slope": 1}, [0, 30, 60, 204, 255]),
        ({0: 6, 40: 2, 200: 2}, {}, [0, 120, 255]),
        ({50: 2, 100: 2, 255: 6}, {}, [0, 102, 153]),
        ({77: 9}, {}, [77]),
    ],
)
def test_worked_examples(counts, params, expected):
    assert levels_after(("pae", params), counts) == expected


def test_levels_that_the_histogram_did_not_see():
    assert levels_after("pae", {10: 5, 30: 5}, [0, 10, 20, 30, 60, 255]) == [0, 0, 30, 60, 86, 255]


def test_slopes_out_of_order_are_refused():
    with pytest.raises(ValueError, match="min_slope"):
        PaeParams(min_slope=4)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ((5, 0, 3), [0.0, 12.0, 24.0, 36.0, 48.0, 66.0, 90.0, 135.0, 228.0]),
        ((10, 0, 2), [0.0, 8.0, 16.0, 24.0, 32.0, 44.0, 60.0, 90.0, 152.0]),
        ((2, 0, 255), [0.0, 24.2857, 48.5714, 72.8571, 97.1429, 129.8182, 148.3636, 183.1364, 255.0]),
        ((5, 1, 255), [0.0, 51.0, 71.4, 91.8, 109.8462, 133.3846, 178.5, 218.2326, 255.0]),
    ],
)
def test_equals_the_authors_code_on_a_dark_photo(settings, expected):
    """The numbers come from C. Sbert's code, as ported in the R package imagerExtra."""
    counts = np.array(DARK_PHOTO.split(), float)
    params = PaeParams(**dict(zip(("segments", "min_slope", "max_slope"), settings, strict=True)))
    curve = 255 * np.clip(pae(np.pad(counts, (0, 256 - len(counts))), params), 0, 1)
    assert curve[[0, 4, 8, 12, 16, 22, 30, 45, 76]] == pytest.approx(expected, abs=1e-4)


@pytest.mark.skipif(not VECTORS.exists(), reason="the authors' vectors are not here")
def test_equals_the_authors_code():
    for case in json.loads(VECTORS.read_text())["cases"]:
        counts = np.array(case["histogram"], float)
        for run in case["runs"]:
            params = {"segments": run["N"], "min_slope": run["smin"], "max_slope": run["smax"]}
            expected = np.array(run["curve"], float)
            curve = 255 * np.clip(pae(counts, PaeParams(**params)), 0, 1)
            np.testing.assert_allclose(curve[counts > 0], expected[counts > 0], atol=1e-5)
            if len(counts) == 256:
                occupied = {level: int(count) for level, count in enumerate(counts) if count}
                picture = np.repeat(list(occupied), list(occupied.values())).astype(np.uint8)
                rows = np.gcd(picture.size, 400)
                running = chain(("pae", params), regions={"black_bars": False})
                result = running.process(convert.from_array(picture.reshape(rows, -1)))
                assert (result.planes[0].ravel() == np.array(run["lut"])[picture]).all(), case["name"]


def test_ratio_mode_follows_the_formula():
    picture = colour_scene(high=150)
    total = picture.sum(-1, dtype=int)
    curve = 765 * np.clip(pae(np.bincount(total.ravel(), minlength=766).astype(float), PaeParams()), 0, 1)
    gain = np.minimum(curve[total] / total, 255 / picture.max(-1))
    result = convert.to_array(chain("pae", color="rgb-ratio").process(convert.from_array(picture)))
    assert np.abs(result - gain[..., None] * picture).max() < 0.51
