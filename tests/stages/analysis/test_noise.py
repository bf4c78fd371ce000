from dataclasses import replace

import cv2
import numpy as np
import pytest

from lumalift.stages.analysis.shared import Analysis
from support.pictures import bytes_of, chain, grey, scene, yuv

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


def blocks(size, deviation):
    means = np.random.default_rng(0).normal(0, deviation, (size[0] // 8, size[1] // 8))
    return cv2.resize(means, size[::-1], interpolation=cv2.INTER_NEAREST)


def test_blocks_are_told_from_noise_wherever_their_grid_lies():
    blocky = Analysis(grey((100 + blocks(SIZE, 1.5))[3:, 5:])).codec_damage
    grainy = Analysis(grey(100 + np.random.default_rng(0).normal(0, 1.5, SIZE))).codec_damage
    assert blocky.block_step == pytest.approx(2, abs=0.4)
    assert grainy.block_step < 0.5


@pytest.mark.parametrize(("level", "least", "most"), [(20, 0, 0.5), (140, 0.9, 1.1)])
def test_mottle_goes_in_the_dark_and_the_same_colours_stay_by_day(level, least, most):
    frame = yuv(np.full((960, 960, 3), level, np.uint8))
    mottled = bytes_of(128 + blocks(frame.planes[1].shape, 2))
    result = chain(("denoise", {"steps": 0})).process(replace(frame, planes=(frame.tones, mottled, mottled)))
    assert least < result.planes[1].std() / mottled.std() < most
