from dataclasses import replace

import cv2
import numpy as np
import pytest

from lumalift.stages.analysis.noise import NoiseMeter
from lumalift.stages.analysis.temporal import Tick, Transition
from lumalift.stages.image import convert
from support.pictures import bytes_of, chain, colour_scene, grey, play, psnr, scene, yuv

SIZE = 144, 192
ROOM = scene(1, SIZE, 30, 200)


def noisy(pictures, sigma):
    rng = np.random.default_rng(0)
    return [picture + rng.normal(0, sigma, picture.shape) for picture in pictures]


def with_square(picture, left, side, change):
    changed = picture.copy()
    changed[60 : 60 + side, left : left + side] += change
    return changed


@pytest.mark.parametrize("sigma", [2, 5, 15])
def test_the_noise_is_measured(sigma):
    frame = grey(noisy([ROOM], sigma)[0])
    found = NoiseMeter(0).measure(frame.tones, frame.scale, None, Tick(Transition.CUT))
    assert found.deviation == pytest.approx(sigma, rel=0.15)


@pytest.mark.parametrize("sigma", [3, 10])
def test_a_still_scene_gains_more_than_one_picture_does(sigma):
    pictures = noisy([ROOM] * 40, sigma)
    results, _ = play(chain("denoise"), pictures)
    first, last = (psnr(results[i], ROOM) - psnr(pictures[i], ROOM) for i in (0, -1))
    assert first > 3
    assert last > max(first + 2, 7)


def test_clean_texture_is_not_taken_for_noise():
    texture = bytes_of(np.random.default_rng(1).uniform(60, 180, SIZE))
    assert psnr(play(chain("denoise"), [texture] * 60)[0][-1], texture) > 45


def test_repeated_frames_do_not_hide_the_noise():
    pictures = [picture for picture in noisy([ROOM] * 20, 8) for _ in range(2)]
    assert psnr(play(chain("denoise"), pictures)[0][-1], ROOM) > psnr(pictures[-1], ROOM) + 7


@pytest.mark.parametrize("contrast", [-60, 8, 20])
def test_a_walker_leaves_no_trail(contrast):
    pictures = [ROOM] * 20 + [with_square(ROOM, left, 40, contrast) for left in range(0, 120, 4)]
    error = play(chain("denoise"), noisy(pictures, 5))[0][-1] - pictures[-1]
    assert abs(error[62:98, 100:114].mean()) < 1  # just behind
    assert abs(error[62:98, 120:150].mean()) < 1  # the walker


@pytest.mark.parametrize(("side", "contrast"), [(5, 10), (2, 30)])
def test_a_small_faint_moving_thing_stays_visible(side, contrast):
    lefts = range(10, 170, 4)
    pictures = [ROOM] * 20 + [with_square(ROOM, left, side, contrast) for left in lefts]
    results, _ = play(chain("denoise"), noisy(pictures, 5))
    seen = [(r - ROOM)[60 : 60 + side, x : x + side].mean() for r, x in zip(results[20:], lefts, strict=True)]
    assert np.mean(seen) > 0.5 * contrast


def test_nothing_carries_over_a_cut():
    pictures = noisy([ROOM] * 15 + [scene(2, SIZE, 30, 200)], 6)
    assert (play(chain("denoise"), pictures)[0][-1] == play(chain("denoise"), pictures[-1:])[0]).all()


def test_no_smoothing_keeps_no_memory():
    pictures = noisy([ROOM] * 3, 6)
    together, alone = (play(chain("denoise", smoothing=0), run)[0][-1] for run in (pictures, pictures[-1:]))
    assert (together == alone).all()


def test_chroma_is_smoothed_harder_than_luma():
    clean = yuv(colour_scene(size=SIZE), halved=(False, False))
    frame = replace(clean, planes=tuple(bytes_of(plane) for plane in noisy(clean.planes, 6)))
    results = chain("denoise").process(frame).planes
    luma, cb, _ = (psnr(result, truth) for result, truth in zip(results, clean.planes, strict=True))
    assert cb > luma + 2


def test_the_gain_after_it_gets_more_than_eight_bits():
    steps = grey(np.tile(np.arange(3, 11).repeat(12), (32, 1)))
    gain = ("stretch", {"levels": [0, 16]})
    assert np.diff(chain(gain).process(steps).tones[0]).max() == 16
    assert np.abs(np.diff(chain("denoise", gain).process(steps).tones[0].astype(int))).max() <= 4


def test_edges_stay_sharp_and_grey_stays_grey():
    edge = np.where(np.arange(SIZE[1]) < 90, 40.0, 160) * np.ones((SIZE[0], 1))
    picture = cv2.cvtColor(bytes_of(noisy([edge], 6)[0]), cv2.COLOR_GRAY2RGB)
    result = convert.to_array(chain("denoise").process(convert.from_array(picture)))
    assert np.abs(result[..., 0].mean(0) - edge[0]).max() < 2
    assert not np.ptp(result, -1).any()


@pytest.mark.parametrize("depth", [8, 10, 16])
@pytest.mark.parametrize("following", ["exposure", "white-balance", "saturation", "deflicker", "clahe"])
def test_the_output_is_legal_whatever_follows(following, depth):
    frame = yuv(colour_scene(2), 0.0, depth)
    luma = np.minimum(frame.tones.astype(int) + (70 << depth - 8), 254 << depth - 8)
    luma[:8] = 2 << depth - 8
    frame = replace(frame, planes=(luma.astype(frame.scale.dtype), *frame.planes[1:]))
    result = chain("denoise", following).process(frame).tones
    assert frame.scale.black <= result.min() < result.max() <= frame.scale.white


@pytest.mark.parametrize("start", [77, 115])
def test_a_rise_in_noise_is_followed_although_the_picture_is_steady(start):
    rng, denoiser, picture = np.random.default_rng(0), chain("denoise"), scene(1, (120, 160), 60, 140)
    results = [
        denoiser.process(grey(picture + rng.normal(0, 1 if n < start else 6, picture.shape), n / 25)).tones
        for n in range(start + 38)
    ]
    assert (results[-1].astype(float) - results[-2]).std() < 2.2
