import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from lumalift.stages.image import convert
from support.pictures import bytes_of, chain, colour_scene, grey, play, psnr, scene, yuv


def ahe(picture, **params):
    return chain(("ahe", params)).process(grey(picture)).planes[0].astype(int)


def test_worked_example():
    result = ahe([[10, 20, 30], [40, 60, 50], [70, 80, 90]], window=3)
    assert result.tolist() == [[28, 57, 85], [113, 170, 113], [198, 227, 255]]


@pytest.mark.parametrize("window", [2, 5, 6, 8, 10, 64])
def test_each_pixel_becomes_its_rank_in_the_window(window):
    picture = bytes_of(scene(size=(19, 27), low=20, high=90))
    padded = np.pad(picture, (window // 2, (window - 1) // 2), mode="reflect")
    ranks = (sliding_window_view(padded, (window, window)) <= picture[..., None, None]).sum((2, 3))
    assert np.array_equal(ahe(picture, window=window), (510 * ranks + window**2) // (2 * window**2))


def test_a_blank_picture_is_left_alone():
    assert (ahe(np.full((9, 9), 40)) == 40).all()


@pytest.mark.parametrize("max_slope", [1, 2, 4])
def test_max_slope_bounds_the_gain_of_noise(max_slope):
    noisy = bytes_of(np.random.default_rng(0).normal(60, 2, (96, 96)))
    assert ahe(noisy).std() > 25 * noisy.std()
    assert 0.8 * max_slope < ahe(noisy, max_slope=max_slope).std() / noisy.std() < 1.08 * max_slope


def test_strength_mixes_with_the_input():
    picture = bytes_of(scene(high=90))
    assert np.abs(ahe(picture, strength=0.25) - (0.25 * ahe(picture) + 0.75 * picture)).max() <= 1


def test_a_change_of_exposure_does_not_flicker_and_motion_leaves_no_trail():
    picture = bytes_of(scene(low=20, high=90))
    moved = np.roll(picture, 3, axis=1)
    results, _ = play(chain("ahe"), [picture, picture + 9, moved])
    assert np.array_equal(results[0], results[1])
    assert np.array_equal(results[2], ahe(moved))


def test_depth_does_not_change_the_look():
    running = chain(("ahe", {"max_slope": 3}))
    looks = [convert.to_display_rgb(running.process(yuv(colour_scene(), depth=depth))) for depth in (8, 10)]
    assert psnr(*looks) > 40
