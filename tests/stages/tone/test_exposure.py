from dataclasses import replace

import numpy as np
import pytest

from lumalift.stages.frame import Frame
from lumalift.stages.image import convert
from support.pictures import bytes_of, chain, colour_scene, grey, play, scene, yuv

SIZE = 144, 192
DAY = scene(1, SIZE)


def dithered(picture, sigma=1.0, seed=0):
    return picture + np.random.default_rng(seed).normal(0, sigma, picture.shape)


def lifted(picture, *before):
    return chain(*before, "exposure").process(grey(picture)).tones


def test_a_dark_picture_is_lifted_and_black_stays_black():
    picture = dithered(DAY / 8)
    picture[:10, :10], picture[-2:, -2:] = 0, 200
    result = lifted(picture, "denoise")
    assert 105 < result.mean() < 140
    assert result[:8, :8].max() <= 1
    assert result.max() < 255


def test_a_well_exposed_picture_is_left_alone():
    frame = yuv(bytes_of(1.15 * colour_scene(size=SIZE)))
    assert chain("exposure").process(frame) is frame


def test_crushed_shadows_get_less_gain_than_dithered_ones():
    assert lifted(DAY / 25, "denoise").mean() < lifted(dithered(DAY / 25), "denoise").mean() / 2


def test_noise_limits_the_gain():
    assert lifted(dithered(DAY / 12, 4)).mean() < 0.6 * lifted(dithered(DAY / 12)).mean()


@pytest.mark.parametrize(("level", "sigma"), [(0, 0), (0, 2), (3, 1.5), (14, 2)])
def test_a_pitch_black_frame_stays_dark(level, sigma):
    assert lifted(dithered(np.full(SIZE, float(level)), sigma), "denoise").mean() < level + 6


def test_a_backlit_subject_is_lifted_and_the_window_kept():
    picture = scene(2, SIZE, 200, 245)
    subject = np.s_[40:, 60:132]
    picture[subject] = scene(3, SIZE, 15, 45)[subject]
    result = lifted(dithered(picture))
    assert result[subject].mean() > 1.5 * picture[subject].mean()
    assert abs(result[:30].mean() - picture[:30].mean()) < 3


def test_day_turns_to_night_without_a_jump_or_a_rise():
    pictures = [dithered(DAY * gain, seed=seed) for seed, gain in enumerate(np.geomspace(1, 0.06, 300))]
    results, cuts = play(chain("exposure"), pictures, fps=10)
    assert cuts == [0]
    assert np.abs(np.diff(results.mean((1, 2)))).max() < 1.5
    assert results.mean((1, 2)).min() > 70
    means = results.mean((1, 2))
    assert (means - np.minimum.accumulate(means)).max() < 3


def test_a_lamp_coming_into_view_does_not_dim_the_rest():
    lit = DAY / 8
    lit[:14, :20] = 255
    means = play(chain("exposure"), [dithered(DAY / 8)] * 30 + [dithered(lit)] * 200)[0][:, 20:].mean((1, 2))
    assert means.min() > 0.98 * means[0]


def test_picture_below_black_is_brought_back():
    luma = bytes_of(dithered(DAY / 10 + 3))
    result = chain("exposure").process(Frame((luma,), "gray", full_range=False)).tones
    assert (luma < 16).mean() > 0.4
    assert (result == 16).mean() < 0.03


def test_growing_light_does_not_burn_the_picture_out():
    pictures = [dithered(DAY * gain) for gain in [0.08] * 60 + list(np.geomspace(0.08, 0.6, 45))]
    assert play(chain("exposure"), pictures)[0].mean((1, 2)).max() < 175


@pytest.mark.parametrize(("transfer", "diffuse_white"), [("pq", 0.58), ("hlg", 0.75)])
def test_hdr_highlights_are_untouched(transfer, diffuse_white):
    picture = dithered(DAY * 0.6)
    picture[0] = np.linspace(0, 1023, SIZE[1])
    frame = Frame((np.clip(picture, 0, 1023).astype(np.uint16),), "gray", 10, transfer=transfer)
    result = chain("exposure").process(frame).tones
    bright = frame.tones >= diffuse_white * 1023 + 4
    assert result.mean() > 1.5 * frame.tones.mean()
    assert (result[bright] == frame.tones[bright]).all()
    assert result[~bright].max() <= diffuse_white * 1023 + 4


def test_colour_follows_the_gain_but_not_in_crushed_shadows():
    luma = np.full(SIZE, 18, np.uint8)
    luma[:, 128:] = 50
    tint = np.full((72, 96), 131, np.uint8)
    tint[:, 64:] = 133
    result = chain("exposure").process(Frame((luma, tint, tint), "yuv", full_range=False))
    assert result.tones[0, 0] > 22
    assert 128 <= result.planes[1][0, 0] <= 131
    assert result.planes[1][0, -1] >= 138


def test_a_ten_bit_copy_gets_the_same_lift():
    eight = yuv(bytes_of(dithered(colour_scene(size=SIZE) / 7)))
    ten = replace(eight, depth=10, planes=tuple(plane.astype(np.uint16) << 2 for plane in eight.planes))
    crushed = yuv(colour_scene(size=SIZE) // 25)
    crushed_ten = replace(crushed, depth=10, planes=tuple(p.astype(np.uint16) << 2 for p in crushed.planes))
    for copies in [(eight, ten), (crushed, crushed_ten)]:
        first, second = (convert.to_display_rgb(chain("denoise", "exposure").process(f)) for f in copies)
        assert np.abs(first.astype(int) - second).mean() < 1.5


def test_the_curve_rises_on_any_picture():
    rng = np.random.default_rng(0)
    for seed in range(60):
        picture = 255 * (scene(seed, (48, 64), 0, 1) ** rng.uniform(0.3, 8)) * rng.choice([1, 0.3, 0.03])
        running = chain(("exposure", {"backlight": 2, "target": rng.uniform(0.1, 0.8)}))
        running.process(grey(dithered(picture + rng.uniform(0, 9), rng.choice([0, 1]))))
        curve = running.tone_curve()
        assert np.diff(curve).min() >= 0
        assert curve[[0, -1]] == pytest.approx([0, 1], abs=1e-6)


def test_a_photo_and_a_frame_of_video_get_the_same_lift():
    picture = dithered(DAY / 8)
    assert (lifted(picture) == chain("exposure").process(grey(picture, time=0.0)).tones).all()


def crushed_yard():
    """Ground at two levels above black, with spots one level off, a faint sky and a lit shed."""
    spots = np.kron(np.random.default_rng(0).choice([1, 2, 3], (18, 24), p=[0.1, 0.8, 0.1]), np.ones((8, 8)))
    luma = (16 + spots).astype(np.uint8)
    luma[:24], luma[40:80, 70:120] = 25, 46
    purple = np.full((72, 96), 129, np.uint8)
    return Frame((luma, purple, purple), "yuv", full_range=False)


def test_the_spots_of_crushed_ground_get_less_gain_than_the_ground():
    yard = crushed_yard()
    ground = chain("exposure").process(yard).tones[96:].astype(int) - 16
    assert np.median(ground) >= 2 * 6
    assert np.ptp(ground) <= 2 * 3


def test_the_tint_of_crushed_black_does_not_colour_the_sky():
    assert (np.array(chain("exposure").process(crushed_yard()).planes[1:])[:, :12] == 128).all()
