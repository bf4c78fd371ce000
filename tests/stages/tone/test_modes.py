"""Every stage copes with every kind of frame, and the colour modes do what they say."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from lumalift.stages.analysis.shared import Analysis
from lumalift.stages.analysis.temporal import Tick, Transition
from lumalift.stages.catalog import stage_types
from lumalift.stages.frame import Frame, Orientation
from lumalift.stages.image import convert
from lumalift.stages.params import Params
from lumalift.stages.stage import Context
from lumalift.stages.tone.methods import FixedCurveStage
from support.pictures import chain, colour_scene, grey, psnr, scene, yuv

MODES = ["luma", "rgb-ratio", "channels", "hsv", "lab"]
METHODS = ["pae", "clahe", ("plip", {"blend": "curve"})]


def kinds_of_frame(size):
    rng = np.random.default_rng(0)
    rgb = rng.integers(0, 256, (*size, 3), np.uint8)
    yield grey(rgb[..., 0])
    yield convert.from_array(rng.integers(0, 65536, (*size, 4), np.uint16))
    yield convert.from_array(rgb)
    for depth, full_range, halved in [
        (8, False, (1, 1)),
        (10, False, (0, 1)),
        (12, True, (0, 0)),
        (16, False, (1, 1)),
    ]:
        frame = yuv(rgb, None, depth, full_range, halved)
        planes = tuple(rng.integers(0, 1 << depth, plane.shape, plane.dtype) for plane in frame.planes)
        yield replace(frame, planes=planes)


def assert_same_kind(running, frame):
    for plane in frame.planes:
        plane.flags.writeable = False
    for time in (None, 0.0, 0.04):
        result = running.process(replace(frame, time=time))
        assert result.format == frame.format
        assert np.array_equal(result.alpha, frame.alpha)
        assert [plane.dtype for plane in result.planes] == [plane.dtype for plane in frame.planes]
        assert max(plane.max() for plane in result.planes) <= frame.scale.top
    return result


@pytest.mark.parametrize("size", [(1, 1), (2, 3), (17, 35)])
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("method", METHODS)
def test_any_frame_keeps_its_kind_and_comes_out_legal(method, mode, size):
    for frame in kinds_of_frame(size):
        luma = assert_same_kind(chain(method, color=mode), frame).planes[0]
        assert frame.scale.black <= luma.min() <= luma.max() <= frame.scale.white


@pytest.mark.parametrize("name", sorted(set(stage_types()) - {"match"}))
def test_every_stage_takes_any_frame(name):
    for size in [(1, 1), (3, 2), (19, 33)]:
        for frame in kinds_of_frame(size):
            assert_same_kind(chain(name), frame)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("method", METHODS)
def test_depth_and_range_do_not_change_the_look(method, mode):
    picture = colour_scene(size=(192, 256), high=140)
    eight = yuv(picture)
    ten = replace(eight, depth=10, planes=tuple(plane.astype(np.uint16) << 2 for plane in eight.planes))
    copies = [eight, ten, yuv(picture, depth=16, full_range=True), convert.from_array(picture)]
    looks = [convert.to_display_rgb(chain(method, color=mode).process(frame)) for frame in copies]
    assert psnr(looks[0], picture) < 30
    assert psnr(looks[0], looks[1]) > 45
    assert min(psnr(looks[0], look) for look in looks[2:]) > 29


def test_deep_pictures_keep_their_fine_steps():
    ramp = Frame((np.tile(np.arange(4000, 12000, 8, np.uint16), (16, 1)),), "gray", 16)
    for method in METHODS:
        assert len(np.unique(chain(method).process(ramp).planes[0])) > 900


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("method", METHODS)
def test_picture_below_black_is_brought_back(method, mode):
    luma = np.tile(np.arange(2, 15, dtype=np.uint8), (64, 20))
    frame = Frame((luma, *[np.full((32, 130), 128, np.uint8)] * 2), "yuv", full_range=False)
    assert len(np.unique(chain(method, color=mode).process(frame).planes[0])) >= 8


@pytest.mark.parametrize("mode", MODES)
def test_a_curve_that_changes_nothing_changes_nothing(mode):
    picture = colour_scene()
    result = chain(("sigmoid", {"y4": 25}), color=mode).process(convert.from_array(picture))
    assert np.abs(convert.to_array(result).astype(int) - picture).max() <= (mode == "lab")


def test_luma_mode_leaves_chroma_alone():
    frame = yuv(colour_scene(high=90))
    result = chain("pae").process(frame)
    assert all(new is old for new, old in zip(result.planes[1:], frame.planes[1:], strict=True))


@pytest.mark.parametrize("mode", ["rgb-ratio", "hsv"])
def test_scaling_modes_keep_hue_and_saturation(mode):
    picture = np.uint8(scene(low=30, high=90)[..., None] * [1, 0.6, 0.3])
    result = convert.to_display_rgb(chain("pae", color=mode).process(yuv(picture))).astype(float)
    lit = result[..., 0] > 60
    assert np.median(result[lit] / result[lit][:, :1], 0) == pytest.approx([1, 0.6, 0.3], abs=0.03)


def test_ratio_mode_stops_where_a_channel_reaches_white():
    picture = np.uint8([[[30, 50, 130], [0, 0, 0]]])
    doubling = FixedCurveStage(Params(color="rgb-ratio"), lambda x: 2 * x)
    frame = convert.from_array(picture)
    result = doubling.process(frame, Context(Tick(Transition.CUT), Analysis(frame)))
    assert convert.to_array(result).tolist() == [[[59, 98, 255], [0, 0, 0]]]


def test_channels_mode_treats_each_channel_as_a_grey_picture():
    picture = colour_scene(high=120)
    result = chain("pae", color="channels").process(convert.from_array(picture))
    for plane, channel in zip(result.planes, cv2.split(picture), strict=True):
        assert (plane == chain("pae").process(grey(channel)).planes[0]).all()


def test_strength_mixes_with_the_input():
    frame = grey(scene(high=80))
    for method in ("pae", "clahe", "sigmoid"):
        full, half = (chain((method, {"strength": s})).process(frame).planes[0] for s in (1, 0.5))
        assert np.abs(half - (full / 2 + frame.planes[0] / 2)).max() <= 1
        assert (chain(method, strength=0.5).process(frame).planes[0] == half).all()
        assert chain(method, strength=0).process(frame) is frame


def test_display_picture_is_upright_with_square_pixels():
    stored = np.uint8([[10, 20, 30], [40, 50, 60]])
    turned = replace(grey(stored), orientation=Orientation(transpose=True, flip_x=True))
    assert convert.to_display_rgb(turned)[..., 0].tolist() == np.rot90(stored, -1).tolist()
    assert convert.to_display_rgb(replace(turned, pixel_aspect=2)).shape == (6, 2, 3)
