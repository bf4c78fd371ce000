import json

import numpy as np
import pytest

from lumalift.stages import convert
from lumalift.stages.curves.pae import PaeParams, pae
from support.pictures import SHARED, A, chain, colour_scene, levels_after

VECTORS = SHARED / "pae-vectors.json"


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
