"""The point transforms and the linear stretch."""

import numpy as np
import pytest

from lumalift.stages.frame import Frame
from lumalift.stages.kernels import loops
from support.curves import table
from support.pictures import chain, grey, levels_after

RAMP = np.arange(256)[None]


@pytest.mark.parametrize(
    ("name", "params", "expected"),
    [
        ("gamma", {}, {0: 0, 64: 128, 255: 255}),
        ("gamma", {"gamma": 2}, {128: 64}),
        ("log", {"amount": 255}, {0: 0, 15: 128, 255: 255}),
        ("exp", {"amount": 5 * np.log(2)}, {0: 0, 51: 8, 204: 123, 255: 255}),
        ("stretch", {"levels": [100, 150]}, {0: 0, 100: 0, 110: 51, 150: 255, 200: 255}),
        ("stretch", {"levels": [100, 150], "to": [20, 120]}, {0: 20, 125: 70, 255: 120}),
        ("piecewise", {"points": [[50, 10], [100, 210], [200, 230]]}, {0: 10, 75: 110, 150: 220, 255: 230}),
        ("threshold", {"level": 100, "low": 5}, {0: 5, 100: 5, 101: 255}),
        ("threshold", {"level": 0}, {0: 0, 1: 255}),
        ("slice", {"levels": 100}, {100: 0, 101: 255}),
        ("slice", {}, {0: 0, 63: 0, 64: 85, 127: 85, 128: 170, 192: 255}),
        ("slice", {"levels": [10, 20], "values": [1, 2, 9]}, {0: 1, 10: 1, 11: 2, 20: 2, 21: 9}),
    ],
)
def test_formulas(name, params, expected):
    result = chain((name, params)).process(grey(RAMP)).planes[0][0]
    assert {level: result[level] for level in expected} == expected
    assert table(name, **params) == result.tolist()


@pytest.mark.parametrize("level", [0, 1, 127, 128, 200, 254])
def test_a_deeper_copy_falls_on_the_same_side_of_a_threshold(level):
    deep = Frame((np.round(RAMP * 1023 / 255).astype(np.uint16),), "gray", 10)
    result = chain(("threshold", {"level": level})).process(deep).planes[0]
    assert np.array_equal(result, 1023 * (level < RAMP))


def test_percentiles_leave_outliers_out():
    counts = {0: 1, 100: 49, 110: 1, 150: 48, 255: 1}
    assert levels_after("stretch", counts) == [0, 0, 51, 255, 255]
    assert levels_after(("stretch", {"percentiles": [0, 100]}), {50: 1, 60: 500, 100: 1}) == [0, 51, 255]


def test_a_nearly_blank_picture_is_not_stretched():
    assert levels_after("stretch", {10: 1, 90: 500, 200: 1}) == [10, 90, 200]


def test_neighbouring_fixed_curves_cost_one_pass_and_round_once(monkeypatch):
    passes, lookup = [], loops.lookup
    monkeypatch.setitem(vars(loops), "lookup", lambda *arguments: passes.append(lookup(*arguments)))
    stages = [("gamma", {"gamma": 4}), ("stretch", {"levels": [0, 255]}), ("gamma", {"gamma": 0.25})]
    assert np.array_equal(chain(*stages).process(grey(RAMP)).planes[0], RAMP)
    assert len(passes) == 1


@pytest.mark.parametrize(
    ("name", "params", "words"),
    [
        ("stretch", {"levels": [9, 9]}, "levels must rise"),
        ("stretch", {"percentiles": [99, 1]}, "percentiles must rise"),
        ("stretch", {"levels": [0, 9], "adaptive": 1}, "do not adapt"),
        ("stretch", {"to": [255, 0]}, "must not fall"),
        ("piecewise", {"points": [[9, 0], [9, 9]]}, "inputs of points must rise"),
        ("piecewise", {"points": [[0, 9], [9, 0]]}, "outputs of points must not fall"),
        ("threshold", {"low": 200, "high": 100}, "must not fall"),
        ("slice", {"levels": [9], "values": [1, 2, 3]}, "needs 2 numbers"),
        ("slice", {"levels": [9, 99], "values": [0, 255, 0]}, "must not fall"),
    ],
)
def test_parameters_that_contradict_are_refused(name, params, words):
    with pytest.raises(ValueError, match=words):
        chain((name, params))
