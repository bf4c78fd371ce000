import numpy as np
import pytest

from lumalift.stages.image import convert
from support.pictures import bytes_of, chain, scene, yuv

GREY = scene(1, low=20, high=180)[..., None]


def balanced(tint, **params):
    result = chain(("white-balance", params)).process(yuv(bytes_of(GREY * tint)))
    return convert.to_display_rgb(result).mean((0, 1))


def test_tungsten_becomes_neutral_at_the_same_brightness():
    tint = np.array([1.25, 1, 0.68])
    red, green, blue = balanced(tint)
    assert (red / green, blue / green) == pytest.approx((1, 1), abs=0.03)
    assert green == pytest.approx(GREY.mean() * tint @ [0.299, 0.587, 0.114], rel=0.02)


def test_sodium_is_corrected_only_as_far_as_the_limit():
    red, _, blue = balanced([1.3, 0.8, 0.2], limit=1.5)
    assert red / blue == pytest.approx(1.3 / 0.2 / 1.5**2, rel=0.08)


def test_a_lawn_stays_green():
    red, green, _ = balanced([0.6, 1, 0.6])
    assert green / red > 1.4


def test_infrared_grey_is_untouched():
    frame = yuv(bytes_of(GREY * np.ones(3)))
    assert chain("white-balance").process(frame) is frame


def test_a_clipped_lamp_stays_white():
    picture = bytes_of(GREY * [1.25, 1, 0.68])
    picture[:8, :8] = 255
    result = convert.to_display_rgb(chain("white-balance").process(yuv(picture)))
    assert result[2, 2].tolist() == [255, 255, 255]


def test_the_correction_follows_a_new_light_smoothly():
    running, blues = chain("white-balance"), []
    for index in range(150):
        tint = [1.1, 1, 0.85] if index >= 30 else [1, 1, 1]
        blues.append(running.process(yuv(bytes_of(GREY * tint), index / 30)).planes[1].mean())
    assert np.abs(np.diff(blues[30:])).max() < 0.7
    assert blues[30] < 123 < 127 < blues[-1]
