from dataclasses import replace
from itertools import product

import cv2
import numpy as np
import pytest

from lumalift import ConfigError
from lumalift.stages.frame import Orientation
from lumalift.stages.image import convert
from support.pictures import chain, colour_scene, grey, psnr, scene, yuv

PICTURE = colour_scene(4, high=110)
TURNS = [Orientation(*flags) for flags in product((False, True), repeat=3)]
CROP = "crop", {"rect": (40, 20, 64, 48)}


def shown(frame):
    return convert.to_display_rgb(frame).astype(int)


def run(frame, *stages, **settings):
    running = chain(*stages, **settings)
    result = running.process(frame)
    assert result.format == running.output_format(frame.format)
    return result


@pytest.mark.parametrize("turn", TURNS, ids=str)
def test_a_crop_is_of_the_picture_as_displayed(turn):
    frame = replace(yuv(PICTURE, 0.0), orientation=turn)
    running = chain(("crop", {"rect": (10, 20, 64, 48)}))
    (done,) = running.push(frame)
    assert np.array_equal(shown(done.after), shown(frame)[20:68, 10:74])
    width, height = frame.format.display_size
    expected = 10 / width, 20 / height, 64 / width, 48 / height
    assert done.framing.crop.as_displayed(frame.format) == pytest.approx(expected)


@pytest.mark.parametrize("halved", [(True, True), (False, True), (False, False)])
@pytest.mark.parametrize("depth", [8, 10, 16])
def test_an_odd_crop_keeps_luma_exactly_and_colour_in_place(depth, halved):
    ramp = np.dstack(np.broadcast_arrays(np.arange(128) * 2, 100, np.arange(96)[:, None] * 2)).astype(
        np.uint8
    )
    frame = yuv(ramp, 0.0, depth, halved=halved)
    result = run(frame, ("crop", {"rect": (5, 3, 61, 45)}))
    assert np.array_equal(result.tones, frame.tones[3:48, 5:66])
    assert np.abs((shown(result) - ramp[3:48, 5:66]).mean((0, 1))).max() < 0.8


def test_pixel_aspect_counts_and_scale_makes_pixels_square():
    frame = replace(yuv(PICTURE, 0.0), pixel_aspect=2.0)
    cropped = run(frame, ("crop", {"rect": (80, 20, 128, 48)}))
    assert np.array_equal(cropped.tones, frame.tones[20:68, 40:104])
    assert cropped.format.display_size == (128, 48)
    scaled = run(frame, ("scale", {"width": 128}))
    assert (scaled.width, scaled.height, scaled.pixel_aspect) == (128, 48, 1)


@pytest.mark.parametrize(
    ("params", "size"),
    [
        ({"width": 64}, (64, 86)),
        ({"height": 50}, (38, 50)),
        ({"width": 200, "height": 30}, (200, 30)),
        ({}, (96, 128)),
    ],
)
def test_a_size_is_as_displayed(params, size):
    frame = replace(yuv(PICTURE, 0.0), orientation=Orientation(True, True, False))
    result = run(frame, ("scale", params))
    assert result.format.display_size == size
    assert (
        psnr(shown(result), cv2.resize(convert.to_display_rgb(frame), size, interpolation=cv2.INTER_AREA))
        > 35
    )


def test_shrinking_does_not_alias_and_enlarging_stays_legal():
    stripes = np.tile(np.array([0, 255], np.uint8), (96, 64))
    assert np.ptp(run(grey(stripes), ("scale", {"width": 32})).tones) == 0
    edge = np.repeat(np.array([0, 255], np.uint8), 64)[None, :, None] * np.ones((96, 1, 3), np.uint8)
    result = run(yuv(edge, 0.0, 10), ("scale", {"width": 500}))
    assert (result.tones.min(), result.tones.max()) == (64, 940)


def test_fractions_give_even_sizes_and_transparency_follows():
    frame = convert.from_array(np.dstack([PICTURE, PICTURE[..., 0]]), time=0.0)
    result = run(
        frame,
        ("crop", {"rect": (0.1, 0.1, 0.37, 0.9), "units": "fraction"}),
        "gamma",
        ("scale", {"width": 24}),
    )
    assert (result.width, result.height, result.alpha.shape) == (24, 44, (44, 24))


@pytest.mark.parametrize("stages", [["pae"], ["denoise", "exposure", ("clahe", {"adaptive": 0.8})]], ids=str)
def test_the_order_of_the_stages_says_what_is_measured(stages):
    frames = [yuv(np.roll(PICTURE, number, 1), number / 30) for number in range(8)]
    first, last, apart, whole = chain(CROP, *stages), chain(*stages, CROP), chain(*stages), chain(*stages)
    for frame in frames:
        assert np.array_equal(shown(first.process(frame)), shown(apart.process(run(frame, CROP))))
        assert np.array_equal(shown(last.process(frame)), shown(run(whole.process(frame), CROP)))


def test_the_chains_strength_leaves_geometry_alone():
    assert run(grey(scene()), CROP, "pae", strength=0).width == 64
    assert run(grey(scene()), ("crop", {**CROP[1], "strength": 0})).width == 128


def test_regions_stay_where_they_are_in_the_source():
    frame, regions = grey(np.full((96, 128), 64)), {"apply": [{"rect": (60, 30, 20, 10)}], "feather": 0}
    result = run(frame, CROP, ("scale", {"width": 32}), "gamma", regions=regions).tones
    expected = np.full((24, 32), 64)
    expected[5:10, 10:20] = 128
    assert np.array_equal(result, expected)


def test_an_ignored_lamp_stays_ignored_after_a_crop():
    calm = scene(2, high=80)
    lit = calm.copy()
    lit[20:44, 40:72] = 250
    stages, regions = (CROP, ("scale", {"width": 32}), "he"), {"ignore": [{"rect": (40, 20, 32, 24)}]}
    with_lamp, without = (run(grey(picture), *stages, regions=regions).tones for picture in (lit, calm))
    assert np.array_equal(with_lamp[12:], without[12:])
    assert not np.array_equal(run(grey(lit), *stages).tones[12:], without[12:])


@pytest.mark.parametrize("width", [64, 256])
def test_a_bar_that_a_crop_leaves_stays_black(width):
    picture = scene(2, low=20, high=90)
    picture[:16] = picture[-16:] = 0
    lift = "piecewise", {"points": [(0, 60), (255, 255)]}
    result = run(
        grey(picture, 0.0), ("crop", {"rect": (0, 4, 128, 60)}), ("scale", {"width": width}), lift
    ).tones
    edge = 12 * width // 128
    assert result[: edge - 2].max() == 0
    assert result[edge:].min() >= 60


@pytest.mark.parametrize(
    ("stage", "words"),
    [
        (("crop", {"rect": (100, 0, 64, 48)}), "reaches outside the 128x96 picture"),
        (("crop", {"rect": (0.1, 0.1, 0.5, 0.5)}), "units: fraction"),
        (("scale", {"height": 16000}), "over 16384 a side"),
    ],
)
def test_an_impossible_change_is_refused(stage, words):
    with pytest.raises(ConfigError, match=words):
        run(grey(scene()), stage)
