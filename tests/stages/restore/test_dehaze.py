"""Taking off a veil whose scene is known."""

from dataclasses import replace

import numpy as np
import pytest

from lumalift.stages.image import convert
from support.fog import STREET, fogged
from support.pictures import bytes_of, chain, grey, play, psnr, yuv

ROWS = np.linspace(0, 1, len(STREET))[:, None, None]


def cleared(picture, stage="dehaze", **settings):
    return convert.to_display_rgb(chain(stage, **settings).process(convert.from_array(picture)))


@pytest.mark.parametrize("transmission", [0.4, 0.7, 0.35 + 0.4 * ROWS], ids=["thick", "thin", "deepening"])
def test_the_scene_comes_back(transmission):
    foggy = fogged(STREET, transmission)
    assert psnr(cleared(foggy), STREET) > max(21, psnr(foggy, STREET) + 5)


@pytest.mark.parametrize("airlight", [150, 200, 250])
def test_the_whole_does_not_turn_gloomy(airlight):
    foggy = fogged(STREET // 3, 0.4, airlight)
    assert cleared(foggy).mean() > 0.95 * min(105, 0.85 * foggy.mean())


def test_a_clear_foreground_and_a_lamp_keep_their_tones_apart():
    foggy = fogged(STREET, 0.4, 190)
    foggy[100:104, 100:140] = np.linspace(10, 250, 40)[:, None]
    ramp = cleared(foggy)[102, 100:140, 1].astype(int)
    assert (np.diff(ramp) >= 0).all()
    assert (np.diff(ramp[::6]) > 0).all()


def test_the_sky_gets_no_halo_and_little_noise():
    foggy = fogged(STREET, 0.5).astype(float)
    foggy[:70] = 222
    foggy[20:70, 110:150] = 130  # a tower
    noise = np.random.default_rng(0).normal(0, 1, (*foggy.shape[:2], 1))
    sky = cleared(bytes_of(foggy + noise))[25:55, :108, 1].astype(float)
    assert np.ptp(sky.mean(0)) < 5
    assert np.diff(sky).std() / np.sqrt(2) < 2  # the plain inverse would double it


def test_strength_is_a_mix():
    foggy = fogged(STREET, 0.5)
    assert np.abs(cleared(foggy, strength=0.5) - (cleared(foggy) / 2 + foggy / 2)).mean() < 0.6


@pytest.mark.parametrize(
    ("depth", "full_range", "halved"), [(8, False, True), (10, False, False), (16, True, True)]
)
def test_the_format_does_not_change_the_look(depth, full_range, halved):
    foggy = fogged(STREET, 0.5)
    frame = yuv(foggy, depth=depth, full_range=full_range, halved=(halved, halved))
    luma = convert.to_display_rgb(chain("dehaze").process(frame)) @ [0.299, 0.587, 0.114]
    assert psnr(luma, cleared(foggy) @ [0.299, 0.587, 0.114]) > 38


def test_black_bars_stay_black_and_do_not_hide_the_fog():
    foggy = fogged(STREET, 0.5)
    result = cleared(np.pad(foggy, [(32, 32), (0, 0), (0, 0)]), ("dehaze", {"adaptive": 1}))
    assert not result[:32].any()
    assert psnr(result[32:-32], cleared(foggy)) > 28


def test_hdr_highlights_are_untouched():
    foggy = fogged(STREET, 0.5) // 2
    foggy[:8, :8] = 230
    frame = replace(yuv(foggy, depth=10), transfer="pq")
    result = chain("dehaze").process(frame)
    assert np.array_equal(result.tones[:8, :8], frame.tones[:8, :8])
    assert result.tones[8:].std() > 1.4 * frame.tones[8:].std()


@pytest.mark.parametrize("period", [7, 9, 16])
@pytest.mark.parametrize("adaptive", [0, 1])
def test_a_blinking_lamp_does_not_pump_it(period, adaptive):
    dark = fogged(STREET, 0.4, 170)[..., 1]
    lit = dark.copy()
    lit[48:144, 10:62] = 245
    pictures = [lit if index % period < period / 2 else dark for index in range(190)]
    results, _ = play(chain(("dehaze", {"adaptive": adaptive})), pictures)
    assert results[-1, :, 110:].std() > 1.3 * dark[:, 110:].std()
    assert results[130:, :, 70:].mean((1, 2)).std() < 0.3


def test_adaptive_passes_a_clear_frame_through_as_it_is():
    frame = grey(STREET[..., 1])
    assert chain(("dehaze", {"adaptive": 1})).process(frame).tones is frame.tones
