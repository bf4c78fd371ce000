"""Sharpening what is blurred, and nothing else."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from support.fog import STREET
from support.pictures import bytes_of, chain, grey, psnr, yuv

SHARP = STREET[..., 1]


def sharpened(picture, **params):
    return chain(("sharpen", params)).process(grey(picture)).tones


def test_a_blurred_picture_comes_nearer_to_the_sharp_one():
    blurred = cv2.GaussianBlur(SHARP, (0, 0), 1)
    assert psnr(sharpened(blurred), SHARP) > psnr(blurred, SHARP) + 1.5


@pytest.mark.parametrize("amount", [1.5, 8])
def test_an_edge_gets_steeper_and_does_not_ring(amount):
    edge = bytes_of(cv2.GaussianBlur(np.tile(np.repeat([60.0, 180.0], 32), (32, 1)), (0, 0), 1.2))
    row = sharpened(edge, amount=amount)[16].astype(int)
    assert (np.diff(row) >= 0).all()
    assert (row[0], row[-1]) == (60, 180)
    assert np.diff(row).max() > 1.25 * np.diff(edge[16]).max()


@pytest.mark.parametrize("sigma", [1, 4, 12])
def test_noise_is_not_amplified(sigma):
    noisy = bytes_of(np.random.default_rng(0).normal(120, sigma, SHARP.shape))
    assert sharpened(noisy).std() < 1.03 * noisy.std()
    assert sharpened(noisy, threshold=0).std() > 1.2 * noisy.std()


def test_depth_does_not_change_the_look_and_colour_stays():
    eight = yuv(cv2.GaussianBlur(STREET, (0, 0), 1))
    ten = replace(eight, depth=10, planes=tuple(plane.astype(np.uint16) << 2 for plane in eight.planes))
    results = [chain("sharpen").process(frame) for frame in (eight, ten)]
    assert np.abs(results[1].tones / 4 - results[0].tones).max() <= 0.75
    assert np.array_equal(results[0].planes[1:], eight.planes[1:])
