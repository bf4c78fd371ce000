import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from lumalift.pipeline.media.read.pictures import read_still
from lumalift.stages.analysis import metrics
from lumalift.stages.analysis.cuts import CutDetector
from lumalift.stages.frame import Orientation
from lumalift.stages.image import convert
from support.clips import footage
from support.pictures import bytes_of, colour_scene, grey, scene, yuv


def view(picture):
    return metrics.MeasuredFrame(grey(picture))


def test_half_black_and_half_white():
    figures = view([[0, 255], [255, 0]]).figures
    expected = {"mean": 127.5, "std": 127.5, "entropy": 1, "contrast_db": 42.11, "clipped_percent": 100}
    assert {key: figures[key] for key in expected} == pytest.approx(expected, abs=0.005)


def test_what_a_blank_picture_does_not_define_is_nan():
    blank = view(np.full((12, 12), 40))
    figures = blank.figures | metrics.change(blank, blank)
    assert {key for key in figures if math.isnan(figures[key])} == {"contrast_db", "sdme", "entropy_percent"}


def test_change():
    result = metrics.change(view([[10, 20, 30, 40]]), view([[0, 0, 40, 40]]))
    assert result == {"entropy_percent": 50, "brightness_error": 5}


def test_sdme_skips_flat_and_partial_blocks():
    picture = np.full((5, 8), 200, np.uint8)
    picture[:3, :3] = [[10, 20, 30], [40, 60, 50], [70, 80, 90]]
    picture[4, 7] = 0
    assert metrics.sdme(picture) == pytest.approx(47.9579, abs=1e-4)


@pytest.mark.parametrize(("name", "expected"), [("kodim07", 89.67), ("kodim12", 97.19)])
def test_sdme_of_kodak_photos(name, expected):
    photo = read_still(footage(f"good/{name}.png")[0])
    assert metrics.MeasuredFrame(photo).figures["sdme"] == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("sigma", [2, 5, 12])
def test_noise_is_found_among_edges(sigma):
    picture = scene(size=(192, 256), low=50, high=200)
    noisy = bytes_of(picture + np.random.default_rng(0).normal(0, sigma, picture.shape))
    assert metrics.noise(noisy) == pytest.approx(sigma, rel=0.06)


def test_likeness():
    picture = bytes_of(scene(high=200))
    assert metrics.likeness(view(picture), view(picture)) == {"psnr": 100, "psnr_rgb": 100, "ssim": 1}
    assert metrics.likeness(view(picture), view(picture + 5))["psnr"] == pytest.approx(20 * math.log10(51))
    assert metrics.likeness(view(picture[:-1]), view(picture))["psnr"] == 100
    assert math.isnan(metrics.likeness(view(picture[:-2]), view(picture))["psnr"])


def test_ssim_follows_its_definition():
    first = bytes_of(scene(size=(24, 30)))
    second = bytes_of(0.7 * first + np.random.default_rng(0).normal(9, 9, first.shape))
    bell = np.exp(-(np.arange(-5, 6) ** 2) / 4.5)
    weights = np.outer(bell, bell) / bell.sum() ** 2

    def mean(windows):
        return (windows * weights).sum((2, 3), keepdims=True)

    x, y = (sliding_window_view(each.astype(float), (11, 11)) for each in (first, second))
    dx, dy = x - mean(x), y - mean(y)
    luminance = (2 * mean(x) * mean(y) + 6.5025) / (mean(x) ** 2 + mean(y) ** 2 + 6.5025)
    structure = (2 * mean(dx * dy) + 58.5225) / (mean(dx**2) + mean(dy**2) + 58.5225)
    assert metrics.ssim(first, second) == pytest.approx((luminance * structure).mean(), abs=1e-4)


def test_format_and_rotation_do_not_change_what_is_seen():
    picture = colour_scene()
    turn = Orientation(transpose=True, flip_x=True)
    turned = replace(convert.from_array(turn.to_stored(picture)), orientation=turn)
    for copy in (turned, yuv(picture), yuv(picture, depth=10), yuv(picture, depth=16, full_range=True)):
        assert (
            metrics.likeness(metrics.MeasuredFrame(convert.from_array(picture)), metrics.MeasuredFrame(copy))[
                "psnr"
            ]
            > 50
        )


def flicker(pictures):
    cuts, meter = CutDetector(), metrics.Flicker()
    frames = (grey(picture, index / 30) for index, picture in enumerate(pictures))
    return np.array(
        [meter.update(metrics.MeasuredFrame(frame), cuts.observe(frame).transition) for frame in frames]
    )


BASE = bytes_of(scene(low=20, high=110))


def test_flicker_is_the_size_of_an_alternation():
    assert flicker([BASE + 4 * (index % 2) for index in range(8)])[2:] == pytest.approx(4, abs=1e-3)


def test_fades_passers_by_and_cuts_are_not_flicker():
    fade = [BASE + 2 * index for index in range(8)]
    passing = [np.where(abs(np.arange(128) - 9 * index) < 10, 255, BASE) for index in range(8)]
    cut = [BASE] * 4 + [scene(7)] * 4
    assert max(np.nanmax(flicker(pictures)) for pictures in (fade, passing, cut)) < 1e-3


def test_a_flash_is_flicker():
    assert np.nanmax(flicker([BASE] * 4 + [BASE + 100] + [BASE] * 4)) == pytest.approx(100, abs=1e-3)
