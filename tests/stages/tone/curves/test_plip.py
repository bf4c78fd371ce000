import numpy as np
import pytest

from lumalift.stages.tone.curves import plip_ops
from lumalift.stages.tone.curves.plip import PlipHeParams, SigmoidParams, plip_he, sigmoid, sigmoid_rate
from support.pictures import A, B, levels_after


def test_sigmoid():
    assert [sigmoid_rate(12), sigmoid_rate(3)] == pytest.approx([0.0102658, 0.0192704], abs=1e-7)
    levels = np.array([0, 25, 64, 128, 192, 230, 255])
    expected = [0, 12, 42.952, 128.257, 213.060, 243, 255]
    assert 255 * sigmoid(levels / 255, SigmoidParams()) == pytest.approx(expected, abs=1e-3)
    assert levels_after(("sigmoid", {"y4": 25}), A) == list(A)


def test_plip_equalisation():
    counts = np.bincount(list(A), list(A.values()), 256)
    expected = [0, 20.765, 51.112, 95.462, 160.277]
    assert 255 * plip_he(counts, PlipHeParams())[list(A)] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("counts", "params", "expected"),
    [
        (A, {}, [10, 20, 30, 100, 200]),
        (A, {"phi": 1, "psi": 1}, [4, 15, 30, 95, 200]),
        (B, {"phi": 1, "psi": 1}, [9, 39, 71, 125, 220]),
        (B, {"blend": "curve"}, [10, 77, 113, 158, 223]),
    ],
)
def test_worked_examples(counts, params, expected):
    assert levels_after(("plip", params), counts) == expected


def test_empty_levels_are_interpolated():
    got = levels_after("plip", dict.fromkeys(range(96, 160), 1), [0, 48, 96, 100, 128, 159, 200, 255])
    assert got == [0, 4, 7, 96, 127, 206, 227, 255]


@pytest.mark.parametrize("blend", ["histogram", "curve"])
def test_zero_weights_change_nothing(blend):
    every_level = list(range(256))
    assert levels_after(("plip", {"phi": 0, "psi": 0, "blend": blend}), B, every_level) == every_level


def test_linear_arithmetic_is_the_limit_of_a_large_gamma():
    linear = levels_after(("plip", {"blend": "curve", "arithmetic": "linear"}), B)
    assert linear == levels_after(("plip", {"blend": "curve", "gamma": 1e6}), B) == [10, 83, 118, 162, 225]


def test_operations_agree_with_each_other():
    tones = np.array([0.0, 40, 200])
    assert plip_ops.subtract(plip_ops.add(tones, 30, 300), 30, 300) == pytest.approx(tones)
    assert plip_ops.scale(2, tones, 300) == pytest.approx(plip_ops.add(tones, tones, 300))
