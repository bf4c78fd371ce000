"""What the presets promise, on generated scenes."""

from dataclasses import replace

import numpy as np
import pytest

from lumalift import Enhancer
from lumalift.pipeline.config.load import load_config
from lumalift.stages.chain import Chain
from lumalift.stages.image import convert
from support.pictures import bytes_of, colour_scene, psnr, scene, yuv

PRESETS = ["auto", "webcam", "surveillance", "night", "fog", "backlit"]
SIZE = 192, 256
CLEAR = colour_scene(size=SIZE)


def preset_chain(preset):
    config = load_config(preset=preset)
    return Chain(config.stages, config)


def settled(preset, picture, strength=None, sigma=1.0):
    rng, enhancer = np.random.default_rng(0), Enhancer(preset, strength=strength, order="rgb")
    for _ in range(8):
        result = enhancer.enhance(bytes_of(picture + rng.normal(0, sigma, picture.shape)))
    return result.astype(float)


@pytest.mark.parametrize("preset", ["auto", "webcam", "surveillance", "night", "backlit"])
def test_a_dark_scene_is_lifted_without_burning_out(preset):
    result = settled(preset, CLEAR / 7)
    assert 85 < result.mean() < 160
    # A flat or tinted picture can have the right mean too.
    assert result.mean((0, 1)) / result.mean() == pytest.approx(CLEAR.mean((0, 1)) / CLEAR.mean(), abs=0.05)
    assert result.mean(-1).std() > 0.7 * CLEAR.mean(-1).std()
    assert np.corrcoef(result.mean(-1).ravel(), CLEAR.mean(-1).ravel())[0, 1] > 0.9
    assert (result.min(-1) >= 250).mean() < 0.002


@pytest.mark.parametrize("preset", ["auto", "fog"])
def test_fog_is_cleared(preset):
    foggy = 0.3 * CLEAR + 125
    assert settled(preset, foggy).std() > 2 * foggy.std()


@pytest.mark.parametrize("preset", ["auto", "webcam"])
def test_a_good_picture_is_left_nearly_alone(preset):
    picture = colour_scene(size=SIZE) * np.where(scene(5, SIZE) > 150, 0.5, 1.3)[..., None]
    if preset == "webcam":  # the shade lies at the centre, where it would be a dim face
        picture = np.roll(picture, SIZE[1] // 2, 1)
    assert psnr(settled(preset, picture), bytes_of(picture)) > 26


@pytest.mark.parametrize("skin", [(235, 188, 165), (190, 135, 100), (105, 70, 50)])
def test_webcam_keeps_skin_looking_like_skin(skin):
    picture = scene(1, SIZE, 90, 190)[..., None] * np.ones(3)
    face = np.s_[40:160, 80:176]
    picture[face] = scene(2, SIZE, 0.8, 1)[face][..., None] * skin
    red, green, blue = settled("webcam", picture * 0.35)[face].mean((0, 1))
    assert red > 0.6 * skin[0]
    assert (green - blue) / (red - blue) == pytest.approx((skin[1] - skin[2]) / (skin[0] - skin[2]), abs=0.06)
    assert 0.65 < (1 - blue / red) / (1 - skin[2] / skin[0]) < 1.15


@pytest.mark.parametrize("preset", PRESETS)
def test_strength_scales_any_preset(preset):
    picture = bytes_of(CLEAR / 4 + 20)
    changes = [np.abs(settled(preset, picture, s, sigma=0) - picture).mean() for s in (0, 0.3, 0.6, 1)]
    assert changes[0] == 0
    assert np.diff(changes).min() > 1


@pytest.mark.parametrize("preset", PRESETS)
def test_infrared_stays_grey(preset):
    frame = yuv(bytes_of(scene(size=SIZE, high=70)[..., None] * np.ones(3)))
    assert (np.array(preset_chain(preset).process(frame).planes[1:]) == 128).all()


@pytest.mark.parametrize("period", [7, 10, 16])
@pytest.mark.parametrize("room", [CLEAR * 0.45, CLEAR * 0.2 + 70], ids=["dim", "flat"])
def test_a_blinking_lamp_does_not_pump_auto(room, period):
    enhancer, means = Enhancer(order="rgb"), []
    for index in range(190):
        picture = bytes_of(room)
        if index % period < period / 2:
            picture[48:144, 10:62] = 235
        means.append(enhancer.enhance(picture)[:, 70:].mean())
    assert np.std(means[130:]) < 0.3


@pytest.mark.parametrize("preset", [*PRESETS, "clahe", "plip"])
def test_no_preset_brightens_hdr_highlights(preset):
    frame = replace(yuv(bytes_of(0.6 * CLEAR + 30), depth=10), transfer="pq")
    diffuse_white = 64 + 0.58 * 876
    assert frame.tones.max() > diffuse_white
    assert (preset_chain(preset).process(frame).tones <= np.maximum(frame.tones, diffuse_white) + 8).all()


@pytest.mark.parametrize("transfer", ["pq", "hlg"])
def test_auto_does_not_take_hdr_for_fog(transfer):
    frame = replace(yuv(bytes_of(0.3 * CLEAR + 80), depth=10), transfer=transfer)
    assert (
        psnr(convert.to_display_rgb(preset_chain("auto").process(frame)), convert.to_display_rgb(frame)) > 45
    )


def hue(rgb):
    red, green, blue = rgb
    return (green - blue) / (red - blue)


@pytest.mark.parametrize("preset", ["auto", "night"])
@pytest.mark.parametrize("side", [48, 100])
def test_a_lit_subject_on_a_black_ground_keeps_detail_and_hue(preset, side):
    picture, subject = scene(1, SIZE, 2, 7)[..., None] * np.ones(3), np.s_[50 : 50 + side, 80 : 80 + side]
    picture[subject] = scene(2, (side, side), 0.5, 1)[..., None] * (200, 150, 110)
    result = settled(preset, picture)[subject]
    assert result[..., 1].max() < 235
    assert result[..., 1].std() > 0.75 * picture[subject][..., 1].std()
    assert hue(result.mean((0, 1))) == pytest.approx(hue((200, 150, 110)), abs=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_auto_never_makes_a_darker_scene_brighter(seed):
    means = [
        settled("auto", colour_scene(seed, SIZE) * gain).mean() for gain in (1, 0.7, 0.5, 0.3, 0.15, 0.07)
    ]
    assert (means - np.minimum.accumulate(means)).max() < 3


def test_auto_leaves_a_low_key_picture_with_highlights_nearly_alone():
    grey = scene(1, SIZE, 0, 1)
    ranks = grey.argsort(axis=None).argsort().reshape(grey.shape) / grey.size
    picture = np.interp(ranks, (0, 0.3, 0.85, 1), (5, 66, 140, 215))[..., None] * np.ones(3)
    assert 90 < picture.mean() < 97
    assert psnr(settled("auto", picture), bytes_of(picture)) > 28
    means = [settled("auto", picture * gain).mean() for gain in (1, 0.85, 0.7, 0.5, 0.15)]
    assert (means - np.minimum.accumulate(means)).max() < 3


def test_auto_does_not_take_red_things_in_a_photo_for_shadows():
    picture = scene(1, SIZE, 120, 200)[..., None] * np.ones(3)
    picture[:, :110] = scene(2, SIZE, 0.8, 1)[:, :110, None] * (200, 25, 30)
    photo = bytes_of(picture)
    assert psnr(Enhancer(order="rgb").enhance(photo), photo) > 35


@pytest.mark.parametrize("preset", ["auto", "night", "webcam"])
def test_a_lamp_does_not_dim_the_rest(preset):
    room = CLEAR / 5
    lit = room.copy()
    lit[:60, :60] = 255
    assert (
        settled(preset, lit)[:, 90:].mean()
        > 0.97 * settled(preset, np.where(lit == 255, room.mean(), room))[:, 90:].mean()
    )


@pytest.mark.parametrize("skin", [(235, 188, 165), (190, 135, 100)])
def test_webcam_lifts_a_face_before_a_window(skin):
    picture, face = scene(1, SIZE, 215, 250)[..., None] * np.ones(3), np.s_[40:160, 80:176]
    picture[face] = scene(2, SIZE, 0.22, 0.32)[face][..., None] * skin
    result = settled("webcam", picture)
    assert result[face].mean() > 1.5 * picture[face].mean()
    assert hue(result[face].mean((0, 1))) == pytest.approx(hue(skin), abs=0.06)
    assert np.abs(result - picture)[:30].mean() < 2


@pytest.mark.parametrize("skin", [(235, 188, 165), (190, 135, 100), (150, 105, 80)])
def test_webcam_leaves_a_well_lit_face(skin):
    picture, face = scene(1, SIZE, 40, 190)[..., None] * np.ones(3), np.s_[40:160, 80:176]
    picture[face] = scene(2, SIZE, 0.85, 1.05)[face][..., None] * skin
    assert settled("webcam", picture)[face].mean((0, 1)) == pytest.approx(
        picture[face].mean((0, 1)), rel=0.06
    )
