from dataclasses import replace

import numpy as np
import pytest

from lumalift.stages.frame import Frame
from lumalift.stages.image import convert
from lumalift.stages.kernels import loops
from support.pictures import bytes_of, chain, colour_scene, grey, play, scene, yuv

SIZE = 144, 192
SUBJECT = np.s_[30:, 48:144]
INSIDE = np.s_[48:, 68:124]


def backlit(low=25, high=60):
    picture = scene(2, SIZE, 200, 245)
    picture[SUBJECT] = scene(3, SIZE, low, high)[SUBJECT]
    return picture


def grainy(picture, sigma=1.0, seed=0):
    return picture + np.random.default_rng(seed).normal(0, sigma, picture.shape)


def relit(picture, *before, **params):
    return chain(*before, ("relight", params)).process(grey(picture)).tones.astype(float)


def test_the_subject_is_lifted_with_its_contrast_and_the_window_stays():
    picture = bytes_of(grainy(backlit()))
    result = relit(picture)
    assert result[INSIDE].mean() > 1.5 * picture[INSIDE].mean()
    assert result[INSIDE].std() > 1.4 * picture[INSIDE].std()
    assert np.abs(result - picture)[picture > 190].max() <= 2


def test_a_level_is_lifted_more_in_a_dark_area_than_in_a_bright_one():
    picture = np.where(np.arange(SIZE[1]) < 96, 40.0, 140.0) * np.ones(SIZE)
    picture[70:74, 30:34] = picture[70:74, 160:164] = 70
    result = relit(picture)
    assert result[72, 32] > 120
    assert result[72, 162] < 80


@pytest.mark.parametrize(("dark", "bright"), [(15, 230), (40, 200), (60, 240)])
def test_an_edge_gets_no_halo(dark, bright):
    row = relit(np.where(np.arange(SIZE[1]) < 90, dark, bright) * np.ones(SIZE))[72]
    assert row[0] > 1.3 * dark
    assert np.ptp(row[:90]) <= 0.08 * row[0]
    assert np.ptp(row[90:]) <= 1


def test_a_gradient_gets_no_seam_and_does_not_turn_back():
    ramp = (np.linspace(0, 65535, 960) * np.ones((540, 1))).astype(np.uint16)
    result = chain("relight").process(Frame((ramp,), "gray", 16, photo=True)).tones / 257
    steps = np.diff(result[:, ::8])
    assert steps.min() > 0
    assert np.abs(np.diff(steps)).max() < 1.5
    assert np.abs(np.diff(result, axis=0)).max() < 0.1
    assert result[0, [0, -1]] == pytest.approx([0, 255], abs=0.05)


def test_noise_limits_the_gain_where_it_is():
    picture = backlit(35, 50)
    noisy = np.where(picture < 100, grainy(picture, 14), grainy(picture))
    assert relit(noisy)[INSIDE].mean() < 0.85 * relit(grainy(picture))[INSIDE].mean()


def test_gain_that_exposure_has_used_up_on_crushed_shadows_is_not_added_again():
    picture = scene(1, SIZE, 0, 9)
    exposed = chain("denoise", "exposure").process(grey(picture)).tones
    assert relit(picture, "denoise", "exposure").mean() < 1.25 * exposed.mean()


@pytest.mark.parametrize(("level", "sigma"), [(0, 0), (3, 1.5), (14, 2)])
def test_an_empty_frame_stays_dark(level, sigma):
    assert relit(grainy(np.full(SIZE, float(level)), sigma), "denoise").mean() < level + 4


@pytest.mark.parametrize("skin", [(235, 188, 165), (190, 135, 100), (140, 95, 70)])
def test_colour_follows_the_local_gain(skin):
    picture = backlit()[..., None] * np.ones(3)
    picture[SUBJECT] = np.multiply(skin, 0.35)
    result = convert.to_display_rgb(chain("relight").process(yuv(bytes_of(picture))))
    lifted = result[INSIDE].mean((0, 1))
    assert lifted[0] > 1.2 * 0.35 * skin[0]
    assert lifted / lifted[0] == pytest.approx(np.divide(skin, skin[0]), abs=0.045)
    assert np.ptp(result[:30], axis=-1).max() <= 1


@pytest.mark.parametrize("when", ["mixed-light", "dim-subject"])
def test_a_condition_leaves_even_light_alone(when):
    even = grey(scene(1, SIZE, 70, 90))
    assert chain(("relight", {"when": when})).process(even) is even
    assert relit(backlit(15, 45), when=when)[INSIDE].mean() > 1.5 * backlit(15, 45)[INSIDE].mean()


def test_only_the_measured_region_says_whether_the_subject_is_dim():
    frame, window = grey(backlit()), {"measure": [{"rect": [0, 0, 192, 30]}]}
    assert (
        chain(("relight", {"when": "dim-subject"}), regions=window).process(frame).tones == frame.tones
    ).all()


def test_a_passer_by_does_not_pump_the_room():
    room, pictures = scene(1, SIZE, 20, 90), []
    for index in range(90):
        pictures.append(grainy(room, seed=index))
        pictures[-1][60:, 2 * index : 2 * index + 24] = 200
    blocks = play(chain("relight"), pictures)[0][:, :48].reshape(90, 2, 24, 8, 24).mean((2, 4))
    assert np.abs(np.diff(blocks, axis=0)).max() < 0.6
    assert np.ptp(blocks, axis=0).max() < 3


@pytest.mark.parametrize("depth", [10, 12, 16])
def test_a_deep_copy_gets_the_same_light(depth):
    picture = bytes_of(grainy(colour_scene(size=SIZE) * backlit()[..., None] / 255))
    eight = yuv(picture)
    deep = replace(eight, depth=depth, planes=tuple(p.astype(np.uint16) << (depth - 8) for p in eight.planes))
    first, second = (convert.to_display_rgb(chain("relight").process(frame)) for frame in (eight, deep))
    assert np.abs(first.astype(int) - second).mean() < 1


@pytest.mark.parametrize("size", [(1, 1), (1, 40), (37, 1), (3, 5), (13, 25), (301, 17)])
def test_any_size_is_lifted(size):
    frame = yuv(bytes_of(np.full((*size, 3), 50)))
    result = chain("relight").process(frame)
    assert result.format == frame.format
    assert result.tones.min() > frame.tones.max() + 20


@pytest.mark.parametrize(("transfer", "diffuse_white"), [("pq", 0.58), ("hlg", 0.75)])
def test_hdr_highlights_are_untouched(transfer, diffuse_white):
    picture = scene(1, SIZE, 40, 200)
    picture[0] = np.linspace(0, 1023, SIZE[1])
    frame = Frame((picture.astype(np.uint16),), "gray", 10, transfer=transfer)
    result = chain("relight").process(frame).tones
    bright = frame.tones >= diffuse_white * 1023
    assert result.mean() > 1.4 * frame.tones.mean()
    assert (result[bright] == frame.tones[bright]).all()
    assert result[~bright].max() <= diffuse_white * 1023 + 1


def test_after_exposure_it_takes_one_pass_and_gives_the_picture_of_two(monkeypatch):
    picture = colour_scene(4, SIZE, high=110)
    picture[SUBJECT] //= 3
    frame = yuv(bytes_of(grainy(picture)))
    stages = ("denoise", {"strength": 0.1}), ("exposure", {"target": 0.3}), "relight"
    exposed = chain(*stages[:2]).process(frame)
    calls, follow_luma = [], loops.follow_luma
    monkeypatch.setitem(vars(loops), "follow_luma", lambda *arguments: calls.append(follow_luma(*arguments)))
    composed = chain(*stages).process(frame)
    assert len(calls) == 1
    assert composed.tones.mean() > exposed.tones.mean() + 3

    # A stage in between, though it does nothing, has the exposure applied by itself.
    apart = chain(*stages[:2], ("deflicker", {"smoothing": 0}), "relight").process(frame)
    assert len(calls) == 3
    for one, two in zip(composed.planes, apart.planes, strict=True):
        assert np.abs(one.astype(int) - two).max() <= 2
        assert abs(one.mean() - two.mean()) < 0.2
