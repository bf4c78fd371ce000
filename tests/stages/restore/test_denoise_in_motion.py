"""Motion, and what `denoise` makes of it and of later frames."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.run.chains import build_chain, state_delay
from lumalift.stages.analysis import shared
from lumalift.stages.analysis.motion import Pyramid
from lumalift.stages.kernels.reference.motion import PHASES
from support.pictures import chain, grey, psnr, scene, yuv

SIZE = 144, 192
GRAIN = cv2.GaussianBlur(np.random.default_rng(5).normal(0, 40, (400, 500)), (0, 0), 1.2)
WORLD = scene(1, GRAIN.shape, 50, 190) + GRAIN


def view(left, top):
    shift = np.float32([[1, 0, -100 - left], [0, 1, -100 - top]])
    return cv2.warpAffine(WORLD, shift, SIZE[::-1], flags=cv2.INTER_LANCZOS4)


def pan(count=20, across=2.25, down=-0.75):
    return [view(across * index, down * index) for index in range(count)]


def noisy(pictures, sigma):
    rng = np.random.default_rng(0)
    return [picture + rng.normal(0, sigma, picture.shape) for picture in pictures]


def denoised(pictures, *before, **params):
    frames = [grey(picture, index / 30) for index, picture in enumerate(pictures)]
    done = chain(*before, ("denoise", params)).push(*frames, flush=True)
    return [each.after.tones.astype(float) for each in done]


@pytest.mark.parametrize("shift", [(0.25, 0), (-2.5, 1.25), (11, -7)])
def test_motion_is_found_to_a_fraction_of_a_pixel(shift):
    before, now = map(grey, noisy([view(0, 0), view(*shift)], 3))
    found = shared.Analysis(now, previous=Pyramid(before)).motion.offsets[2:-2, 2:-2] / PHASES
    assert np.mean(np.abs(found - shift).max(-1) < 0.25) > 0.9


@pytest.mark.parametrize("lookahead", [0, 2])
def test_a_fixed_camera_is_never_searched(lookahead, monkeypatch):
    monkeypatch.setattr(shared, "search", lambda *_: pytest.fail("searched"))
    pictures = [view(0, 0) * (1 + 0.02 * (index % 3)) for index in range(12)]
    for index, picture in enumerate(pictures):
        picture[50:90, 8 * index : 8 * index + 30] = 20
    assert len(denoised(noisy(pictures, 6), lookahead=lookahead)) == len(pictures)


@pytest.mark.parametrize("sigma", [5, 12])
def test_a_pan_gains_from_earlier_frames_and_more_from_later_ones(sigma):
    clean = pan()
    alone, causal, ahead = (
        psnr(denoised(noisy(clean, sigma), **params)[14], clean[14])
        for params in ({"smoothing": 0}, {}, {"lookahead": 3})
    )
    assert causal > alone + 2
    assert ahead > causal + 0.2


@pytest.mark.parametrize("lookahead", [0, 3])
def test_clean_moving_texture_is_kept(lookahead):
    clean = pan()
    assert psnr(denoised(clean, lookahead=lookahead)[14], clean[14]) > 44


@pytest.mark.parametrize("lookahead", [0, 3])
@pytest.mark.parametrize("contrast", [-50, 15])
@pytest.mark.parametrize("speed", [(0, 0), (2.25, -0.75)])
def test_what_is_in_one_frame_only_stays_there(lookahead, contrast, speed):
    clean = pan(20, *speed)
    clean[12][60:84, 80:104] += contrast
    results = denoised(noisy(clean, 5), lookahead=lookahead)
    for index in range(10, 15):
        assert abs((results[index] - clean[index])[64:80, 86:98].mean()) < 1.5


def test_later_frames_do_not_reach_back_over_a_cut():
    first = noisy(pan(6), 5)
    together = denoised(first + noisy([scene(7, SIZE)] * 4, 5), lookahead=3)
    assert np.array_equal(together[:6], denoised(first, lookahead=3))


def test_motion_is_followed_after_scaling():
    clean, scale = pan(), ("scale", {"width": 144})
    truth = chain(scale).process(grey(clean[14], 0)).tones
    alone, causal = (psnr(denoised(noisy(clean, 12), scale, smoothing=s)[14], truth) for s in (0, 1))
    assert causal > alone + 1


def test_colour_moves_along():
    clean = [yuv(np.dstack([p, p, 255 - p]).astype(np.uint8), i / 30) for i, p in enumerate(pan(15, 4, 2))]
    rng = np.random.default_rng(0)
    frames = [
        replace(f, planes=tuple((p + rng.normal(0.5, 5, p.shape)).astype(np.uint8) for p in f.planes))
        for f in clean
    ]
    alone, causal = (
        psnr(chain("denoise", smoothing=s).push(*frames)[-1].after.planes[1], clean[-1].planes[1])
        for s in (0, 1)
    )
    assert causal > alone + 1


@pytest.mark.parametrize("gain", [0.9, 1.08])
def test_a_step_in_exposure_keeps_the_average(gain):
    clean = [view(0, 0)] * 25 + [view(0, 0) * gain]
    *_, before, after = denoised(noisy(clean, 5))
    assert psnr(after, clean[-1]) > psnr(before, clean[0]) - 1.5


def test_best_is_auto_with_a_stated_look_ahead():
    auto, best = (load_config(preset=name) for name in ("auto", "best"))
    said = []
    state_delay(build_chain(auto), said.append)
    delay = state_delay(build_chain(best), said.append).delay
    assert (
        best.stages == load_config({"stages": [{"denoise": {"lookahead": delay}}], "extends": "auto"}).stages
    )
    assert best.smoothing == auto.smoothing
    assert len(said) == 1 and f"by {delay} frames" in said[0]


def test_a_fixed_camera_gains_from_later_frames():
    clean = pan(30, 0, 0)
    causal, ahead = (psnr(denoised(noisy(clean, 8), lookahead=count)[24], clean[24]) for count in (0, 3))
    assert ahead > causal + 2
