"""Tone mapping, against the standards' own numbers."""

from dataclasses import replace

import numpy as np
import pytest

from lumalift.stages.frame import Frame
from lumalift.stages.image import convert
from lumalift.stages.image.hdr import sdr_format, to_sdr


def pq(nits):
    power = (np.asarray(nits) / 10000) ** 0.1593017578125
    return ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375


def mapped(signal, transfer, **more):
    """Rows of R'G'B' on 0..1, as 8-bit SDR."""
    frame = convert.from_array((np.array([signal]) * 65535).round().astype(np.uint16))
    return convert.to_array(to_sdr(replace(frame, transfer=transfer, **more)))[0].astype(int)


def greys(signal, transfer):
    return mapped(np.repeat(np.array(signal)[:, None], 3, 1), transfer)


def test_shadows_and_midtones_keep_their_light():
    nits = np.array([0, 0.001, 0.01, 0.1, 1, 10, 26])
    assert greys(pq(nits), "pq")[:, 0] == pytest.approx(255 * (nits / 203) ** (1 / 2.4), abs=0.6)


def test_hlg_and_pq_agree_on_the_reference_levels():
    """BT.2408's grey card, diffuse white and peak."""
    assert greys([0.38, 0.75, 1], "hlg") == pytest.approx(greys(pq([26, 203, 1000]), "pq"), abs=1)


@pytest.mark.parametrize("transfer", ["pq", "hlg"])
def test_a_grey_ramp_stays_grey_and_reaches_every_level(transfer):
    ramp = greys(np.linspace(0, 1, 4096), transfer)
    assert np.ptp(ramp, axis=1).max() <= 1
    assert np.diff(ramp[:, 1]).min() >= 0
    assert set(ramp[:, 1]) == set(range(256))


def test_bt709_colours_come_back_from_bt2020():
    bt2087 = np.array([[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]])
    levels = np.random.default_rng(1).integers(20, 120, (200, 3))
    nits = 203 * (levels / 255) ** 2.4
    assert np.abs(mapped(pq(nits @ bt2087.T), "pq") - levels).max() <= 1
    assert np.abs(mapped(pq(nits), "pq", primaries="bt709") - levels).max() <= 1


def test_a_bright_lamp_keeps_its_hue():
    lamps = mapped(pq(np.outer([1000, 4000, 10000], [1, 0.4, 0.1])), "pq", primaries="bt709")
    assert lamps == pytest.approx(np.tile(255 * np.array([1, 0.4, 0.1]) ** (1 / 2.4), (3, 1)), abs=1)


@pytest.mark.parametrize("size", [(1, 1), (1, 6), (5, 7), (48, 64)])
@pytest.mark.parametrize("steps", [(2, 2), (1, 2), (1, 1), None], ids=["420", "422", "444", "gray"])
@pytest.mark.parametrize(("depth", "full_range"), [(8, False), (10, False), (16, True)])
def test_any_frame_gets_the_format_that_was_announced(size, steps, depth, full_range):
    random, dtype = np.random.default_rng(2), np.uint8 if depth == 8 else np.uint16
    luma = random.integers(0, 1 << depth, size, dtype)
    chroma = [np.ascontiguousarray(luma[:: steps[0], :: steps[1]])] * 2 if steps else []
    alpha = np.full(size, (1 << depth) - 1, dtype)
    frame = Frame(
        (luma, *chroma), "yuv" if steps else "gray", depth, full_range, "bt2020", "hlg", alpha=alpha
    )
    result = to_sdr(frame)
    assert result.format == sdr_format(frame.format)
    assert result.scale.black <= result.planes[0].min() <= result.planes[0].max() <= result.scale.white
    assert (result.alpha == 255).all()
    assert to_sdr(result) is result


@pytest.mark.parametrize("transfer", ["pq", "hlg"])
def test_subsampled_colour_is_mapped_like_full_colour(transfer):
    y, x = np.mgrid[:32, :64]
    chroma = [(452 + 2 * x).astype(np.uint16), (452 + 4 * y).astype(np.uint16)]
    luma = (150 + 5 * np.arange(128) + np.random.default_rng(3).integers(0, 12, (64, 128))).astype(np.uint16)
    frame = Frame((luma, *chroma), "yuv", 10, False, "bt2020", transfer)
    full = to_sdr(replace(frame, planes=(luma, *(plane.repeat(2, 0).repeat(2, 1) for plane in chroma))))
    errors = np.abs(to_sdr(frame).planes[0].astype(int) - full.planes[0])
    assert errors.mean() < 0.6 and errors.max() <= 4
    assert np.abs(to_sdr(frame).planes[1] - full.planes[1].reshape(32, 2, 64, 2).mean((1, 3))).max() <= 2
