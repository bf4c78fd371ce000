import numpy as np
import pytest

from lumalift.stages.analysis.shared import Analysis
from support.pictures import grey, scene

SIZE = 144, 192
ROOM = scene(1, SIZE, 30, 200)


@pytest.mark.parametrize("sigma", [2, 5, 15])
def test_the_noise_is_measured(sigma):
    picture = ROOM + np.random.default_rng(0).normal(0, sigma, SIZE)
    assert Analysis(grey(picture)).noise.deviation == pytest.approx(sigma, rel=0.15)


def test_the_noise_follows_brightness():
    ramp = np.linspace(20, 200, SIZE[1]) * np.ones((SIZE[0], 1))
    picture = ramp + np.random.default_rng(0).normal(0, 0.5 * np.sqrt(ramp))
    found = Analysis(grey(picture)).noise.at(np.array([50, 170]))
    assert found == pytest.approx(0.5 * np.sqrt([50, 170]), rel=0.15)


@pytest.mark.parametrize("size", [SIZE, (3, 5)])
def test_a_blank_picture_has_no_noise(size):
    assert not Analysis(grey(np.full(size, 80))).noise.at(np.array([0, 80, 255])).any()
