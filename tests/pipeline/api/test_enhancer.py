"""The Python API for a user's own loop."""

import subprocess
import sys
from typing import Annotated

import numpy as np
import pytest
from pydantic import Field

import lumalift
from lumalift import ConfigError, Enhancer, LumaliftError
from lumalift.stages.frame import Frame, Orientation
from support.pictures import chain
from support.registry import restored_registry  # noqa: F401


def dark(shape=(48, 64, 3), dtype=np.uint8):
    return np.random.default_rng(0).integers(0, np.iinfo(dtype).max // 5, shape, dtype)


def test_importing_the_package_loads_nothing_heavy():
    code = "import lumalift, sys; print(*{'numpy', 'av', 'cv2', 'pydantic', 'yaml'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-P", "-c", code], text=True).split() == []


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(lumalift, name).__doc__ for name in lumalift.__all__)
    assert not hasattr(lumalift, "Frame")


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("shape", [(48, 64), (48, 64, 1), (48, 64, 3), (48, 64, 4)])
def test_a_dark_array_comes_back_brighter_in_the_same_form(shape, dtype):
    image = dark(shape, dtype)
    result = Enhancer("pae").enhance(image)
    assert (result.shape, result.dtype, result.flags.writeable) == (shape, dtype, True)
    assert result.mean() > 1.5 * image.mean()
    assert np.array_equal(image, dark(shape, dtype))


@pytest.mark.parametrize("shape", [(1, 1), (5, 7), (5, 7, 3), (5, 7, 4)])
def test_no_strength_gives_an_equal_but_separate_array(shape):
    image = dark(shape)
    result = Enhancer(strength=0).enhance(image)
    assert np.array_equal(result, image)
    assert not np.shares_memory(result, image)


def test_channel_order():
    image = dark()
    as_rgb = Enhancer("clahe", order="rgb").enhance(image[..., ::-1])
    assert np.array_equal(as_rgb[..., ::-1], Enhancer("clahe").enhance(image))


def test_frames_without_timestamps_are_timed_by_fps():
    frames = [dark() + 2 * step for step in range(12)]

    def last(times, **options):
        enhancer = Enhancer(config={"smoothing": 0.2, "stages": ["pae"]}, **options)
        return [enhancer.enhance(frame, time) for frame, time in zip(frames, times, strict=True)][-1]

    assert np.array_equal(last([None] * 12, fps=4), last(np.arange(12) / 4))
    assert not np.array_equal(last([None] * 12, fps=4), last([None] * 12))


def test_reset_forgets_the_frames_before():
    enhancer = Enhancer("pae")
    enhancer.enhance(dark())
    enhancer.enhance(dark())
    assert not enhancer.cut
    enhancer.reset()
    assert np.array_equal(enhancer.enhance(dark() + 5), Enhancer("pae").enhance(dark() + 5))
    assert enhancer.cut


@pytest.mark.parametrize(
    ("image", "expected"),
    [
        (None, "a failed read"),
        (np.zeros((4, 4), np.int32), "uint8, uint16 or float, not int32"),
        (np.zeros((3, 8, 8), np.uint8), "1, 3 or 4 channels"),
        (np.zeros((0, 4), np.uint8), "must be HxW"),
        (np.zeros(4, np.uint8), "must be HxW"),
    ],
)
def test_wrong_images(image, expected):
    with pytest.raises(ConfigError, match=expected):
        Enhancer().enhance(image)


@pytest.mark.parametrize("wrong", [None, "25", [25], float("nan")])
def test_a_rate_or_a_time_that_is_no_number_is_named(wrong):
    with pytest.raises(ConfigError, match=r"^fps must be above 0, not .*; leave it out"):
        Enhancer(fps=wrong)
    with pytest.raises(ConfigError, match=r"^time must be a number"):
        Enhancer().enhance(np.zeros((8, 8), np.uint8), wrong or "soon")


@pytest.mark.parametrize("options", [{"fps": 0}, {"order": "yuv"}, {"strength": 2}])
def test_wrong_arguments(options):
    with pytest.raises(ConfigError, match=f"{next(iter(options))} must be"):
        Enhancer(**options)


def test_a_custom_curve_is_a_stage_like_any_other(tmp_path):
    @lumalift.register_curve("my-gain")
    def gain(x, times: Annotated[float, Field(ge=1, le=8)] = 2):
        return x * times

    config = tmp_path / "c.yaml"
    config.write_text("stages: [My_Gain: {times: '5', strength: 0.5}]")
    assert np.array_equal(Enhancer(config=config).enhance(dark((8, 8))), 3 * dark((8, 8)))
    with pytest.raises(ConfigError, match=r"my-gain\.times must be a number from 1 to 8, not 9"):
        Enhancer(stages=["my-gain:times=9"])


def test_a_custom_picture_stage_sees_rgb_and_may_write_to_it():
    @lumalift.register_stage("fill")
    def fill(image, channel=0):
        image[..., channel] = 1
        return image

    black = np.zeros((2, 2, 3), np.uint8)
    assert Enhancer(stages=["fill"]).enhance(black)[0, 0].tolist() == [0, 0, 255]
    assert Enhancer(stages=["fill:channel=2,strength=0.2"]).enhance(black)[0, 0].tolist() == [51, 0, 0]
    assert Enhancer(stages=["fill"]).enhance(black[..., 0])[0, 0] == 85


def test_a_custom_picture_stage_sees_video_upright():
    @lumalift.register_stage("white-top")
    def white_top(image):
        image[:2] = 1
        return image

    luma, chroma = np.full((4, 6), 60, np.uint8), np.full((2, 3), 128, np.uint8)
    frame = Frame((luma, chroma, chroma), "yuv", full_range=False, orientation=Orientation(transpose=True))
    result = chain("white-top").process(frame)
    assert result.planes[0].tolist() == [[235, 235, 60, 60, 60, 60]] * 4
    assert np.array_equal(result.planes[1], chroma)


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda image: image[1:], "must return floats on 0..1 of shape"),
        (lambda image: None, "must return floats"),
        (lambda image: (image * 255).astype(np.uint8), "returned uint8"),
    ],
)
def test_a_custom_stage_with_a_wrong_result_is_named(function, expected):
    lumalift.register_stage("broken")(function)
    with pytest.raises(LumaliftError, match=f"'broken'.*{expected}"):
        Enhancer(stages=["broken"]).enhance(dark())


@pytest.mark.parametrize(
    ("name", "function", "expected"),
    [
        ("cla-he", lambda x: x, "'clahe' exists already"),
        ("a:b", lambda x: x, "lower-case letters"),
        ("mine", lambda x, strength=1: x, "every stage has 'strength' already"),
        ("mine", lambda x, amount: x, "annotate the argument 'amount'"),
        ("mine", lambda x, **rest: x, "a keyword of its own"),
    ],
)
def test_wrong_registrations(name, function, expected):
    with pytest.raises(ConfigError, match=expected):
        lumalift.register_curve(name)(function)


def test_strength_can_be_changed_and_nothing_else():
    enhancer = Enhancer("night")
    assert enhancer.enhance(dark()).mean() > dark().mean() + 20
    enhancer.strength = 0
    assert (enhancer.strength, np.array_equal(enhancer.enhance(dark()), dark())) == (0, True)
    with pytest.raises(ConfigError, match="strength"):
        enhancer.strength = 2
    for name in ("preset", "config", "stages", "order", "fps", "color", "smoothing"):
        with pytest.raises(AttributeError, match=f"{name} cannot be changed"):
            setattr(enhancer, name, None)
    enhancer.camera = "a program's own attribute"
