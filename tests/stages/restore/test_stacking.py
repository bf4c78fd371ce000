from dataclasses import replace

import cv2
import numpy as np
import pytest

from lumalift.stages.analysis.alignment import Box
from lumalift.stages.restore.stacking import stack, trusted
from support.pictures import colour_scene, grey, psnr, scene, yuv

SIZE = 120, 160
INSIDE = np.s_[10:-10, 10:-10]


def moved(picture, x, y, degrees=0.0):
    matrix = cv2.getRotationMatrix2D((SIZE[1] / 2, SIZE[0] / 2), degrees, 1)
    matrix[:, 2] += x, y
    return cv2.warpAffine(
        picture, matrix, SIZE[::-1], flags=cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REFLECT
    )


def noisy(pictures, sigma, seed=0):
    rng = np.random.default_rng(seed)
    return [grey(picture + rng.normal(0, sigma, picture.shape)) for picture in pictures]


def levels(result):
    return result.frame.planes[0] / 257


@pytest.mark.parametrize(
    ("low", "high", "sigma", "turn"), [(40, 210, 12, 0), (40, 210, 8, 1), (15, 60, 6, 0.3)]
)
def test_32_shaken_noisy_frames_gain_10_db(low, high, sigma, turn):
    truth, rng = scene(1, SIZE, low, high), np.random.default_rng(2)
    shaken = [moved(truth, *rng.uniform(-6, 6, 2), rng.uniform(-turn, turn)) for _ in range(31)]
    frames = noisy([truth, *shaken], sigma)
    result = stack(frames, None)
    assert result.used == 32
    assert psnr(levels(result)[INSIDE], truth[INSIDE]) - psnr(frames[0].planes[0], truth) >= 10


def test_a_passer_by_and_stray_pixels_leave_no_trace():
    truth = scene(3, SIZE, 40, 160)
    pictures = [truth.copy() for _ in range(24)]
    for number, picture in enumerate(pictures):
        picture[50:80, 6 * number : 6 * number + 20] += 40
        picture[100, 5 * number] = 255
    error = levels(stack(noisy(pictures, 4), None)) - truth
    assert abs(error[50:80].mean()) < 0.2
    assert np.abs(error).max() < 6


def test_the_average_resolves_less_than_one_level():
    ramp = np.tile(np.linspace(20, 24, SIZE[1]), (SIZE[0], 1))
    result = stack(noisy([ramp] * 64, 0.5), None, align=False)
    assert np.abs(levels(result) - ramp).mean() < 0.08


def test_flattened_shadows_do_not_pass_for_finer_levels():
    blocks = np.kron(np.random.default_rng(0).integers(1, 4, (6, 8)), np.ones((20, 20)))
    flattened, dithered = [grey(blocks + number % 3 // 2) for number in range(18)], noisy([blocks] * 18, 1)
    for frames, whole in ((flattened, True), (dithered, False)):
        plane = trusted(stack(frames, None), frames[0]).planes[0]
        assert np.all(plane % 257 == 0) == whole


def test_a_region_holds_a_moving_plate_still():
    plate = np.full((24, 60), 200, np.uint8)
    cv2.putText(plate, "K47X", (4, 18), cv2.FONT_HERSHEY_SIMPLEX, 0.6, 40, 2)
    pictures = [scene(4, SIZE, 40, 120) for _ in range(24)]
    for number, picture in enumerate(pictures):
        picture[30 + number : 54 + number, 10 + 3 * number : 70 + 3 * number] = plate
    frames = noisy(pictures, 15)
    held, whole = (levels(stack(frames, box))[30:54, 10:70] for box in (Box(10, 30, 60, 24), None))
    assert psnr(held, plate) > psnr(frames[0].planes[0][30:54, 10:70], plate) + 10
    assert psnr(whole, plate) < psnr(held, plate) - 6


def test_a_pan_that_takes_the_brightest_part_out_of_view():
    wide = scene(7, (120, 220), 10, 30)
    wide[:, :12] = 200
    result = stack(noisy([wide[:, 3 * number : 3 * number + 160] for number in range(16)], 1), None)
    assert (result.used, result.largest_shift) == (16, pytest.approx(45, abs=1))


def test_frames_of_another_scene_are_left_out():
    truth = scene(5, SIZE)
    result = stack(noisy([truth] * 6 + [scene(6, SIZE)] * 14, 5), None)
    assert result.used == 6
    assert psnr(levels(result), truth) > 39


@pytest.mark.parametrize(("depth", "full_range"), [(8, False), (8, True), (10, False)])
def test_equal_frames_keep_their_colours(depth, full_range):
    rgb = colour_scene(size=(61, 83))
    frame = replace(yuv(rgb, depth=depth, full_range=full_range), time=0.0)
    result = stack([frame] * 4, None)
    assert (result.largest_shift, result.frame.photo) == (0, True)
    for ours, exact in zip(
        result.frame.planes, yuv(rgb, depth=16, full_range=full_range).planes, strict=True
    ):
        assert np.abs(ours.astype(int) - exact).max() <= 130


@pytest.mark.parametrize("size", [(1, 1), (2, 9), (5, 5), (40, 40)])
@pytest.mark.parametrize("count", [1, 2, 5])
def test_tiny_and_blank_frames(size, count):
    blank = stack([grey(np.full(size, 50))] * count, None)
    assert (blank.used, np.unique(levels(blank)).tolist()) == (count, [50])
    assert abs(levels(stack(noisy([np.full(size, 50)] * count, 2), None)).mean() - 50) < 3
