"""`frames`, `enhance_image`, and the arguments that they share with `enhance_file` and `Enhancer`."""

import subprocess
import sys
import threading
from pathlib import Path

import cv2
import numpy as np
import pytest

import lumalift
from lumalift import ConfigError, Enhancer
from support import cli, clips
from support.pictures import colour_scene, psnr
from support.registry import restored_registry  # noqa: F401
from support.rtsp import RtspServer, camera

DARK = colour_scene(1, (48, 64), high=60)


def test_frames_are_those_of_the_job(folder):
    clips.make_clip("in.mp4", "-vf eq=brightness=-0.3:saturation=0.3,gblur=sigma=3", seconds=2)
    lumalift.enhance_file("in.mp4", "out.mkv", "night", start=0.5, end="0:01", codec="ffv1")
    found = list(lumalift.frames(Path("in.mp4"), "night", start=0.5, end="0:01", order="rgb"))
    assert [frame.time for frame in found] == pytest.approx([0.5, 0.6, 0.7, 0.8, 0.9])
    for frame, written in zip(found, clips.pictures("out.mkv"), strict=True):
        assert psnr(frame.image, clips.rgb(written)) > 40
    assert np.array_equal(
        next(lumalift.frames("in.mp4", "night", start=0.5)).image, found[0].image[..., ::-1]
    )


@pytest.mark.parametrize(
    ("options", "dtype"), [("-pix_fmt yuv420p10le", np.uint16), ("-pix_fmt gray -c:v png", np.uint8)]
)
def test_a_frame_is_upright_colour_with_square_pixels(folder, options, dtype):
    clips.make_clip("plain.mov", f"{options} -vf setsar=2")
    clips.ffmpeg("-display_rotation", 90, "-i", "plain.mov", "-c", "copy", "in.mov")
    image = next(lumalift.frames("in.mov", strength=0)).image
    assert (image.shape, image.dtype, image.flags.writeable) == ((128, 48, 3), dtype, True)
    assert image.max() > 0.9 * np.iinfo(dtype).max


def open_files():
    return len(list(Path("/proc/self/fd").glob("*")))


def assert_leaving_frees_everything(source):
    threads, files = set(threading.enumerate()), open_files()
    for _ in lumalift.frames(source):
        assert set(threading.enumerate()) > threads
        break
    for thread in set(threading.enumerate()) - threads:
        thread.join(10)
    assert (set(threading.enumerate()) - threads, open_files()) == (set(), files)


def test_leaving_a_files_loop_frees_everything(folder):
    assert_leaving_frees_everything(clips.make_clip("in.mp4", seconds=10))


def test_a_stream_gives_frames_until_the_end_that_is_asked_for():
    with RtspServer(camera()) as server:
        times = [frame.time for frame in lumalift.frames(server.url(), "pae", end=0.5)]
        assert (times[0], times == sorted(set(times)), 0.2 < times[-1] < 0.5) == (0, True, True)
        assert_leaving_frees_everything(server.url())
        with pytest.raises(ConfigError, match="leave out start="):
            next(lumalift.frames(server.url(), start=1))


def test_wrong_arguments_are_named_at_once(folder):
    with pytest.raises(ConfigError, match=r"^start=: give seconds"):
        lumalift.frames("in.mp4", start="soon")
    with pytest.raises(ConfigError, match=r"^crf= must be a number from 0 to 63"):
        lumalift.enhance_file("in.mp4", "out.mp4", crf=99)
    with pytest.raises(lumalift.LumaliftError, match="does not exist"):
        next(lumalift.frames("absent.mp4"))
    (folder / "clips").mkdir()
    with pytest.raises(lumalift.LumaliftError, match=r"^clips is a folder"):
        next(lumalift.frames("clips"))


@pytest.mark.parametrize(
    "image", [DARK, DARK[..., 0], DARK.astype(np.uint16) * 251, np.dstack([DARK, DARK[..., :1]])]
)
def test_a_photo_gets_what_the_command_gives(folder, image):
    cv2.imwrite("in.png", image)
    cli.run("enhance", "in.png", "-o", "out.png")
    assert np.array_equal(lumalift.enhance_image(image), cv2.imread("out.png", cv2.IMREAD_UNCHANGED))


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
def test_floats_get_the_same_look(dtype):
    result = Enhancer().enhance((DARK / 255).astype(dtype))
    assert result.dtype == dtype
    assert np.abs(255 * result.astype(float) - Enhancer().enhance(DARK)).mean() < 1.5
    for wrong in (DARK.astype(dtype), np.full((4, 4), np.nan, dtype)):
        with pytest.raises(ConfigError, match=r"must lie on 0\.\.1"):
            lumalift.enhance_image(wrong)


def test_arrays_need_no_av():
    code = "import lumalift, numpy, sys; image = numpy.ones((20, 20, 3), 'u1')"
    code += (
        "; lumalift.Enhancer().enhance(image); lumalift.enhance_image(image); assert 'av' not in sys.modules"
    )
    subprocess.run([sys.executable, "-P", "-c", code], check=True)


def test_a_preset_goes_with_a_configs_other_keys(folder):
    clips.make_clip("in.mp4")
    lumalift.enhance_file(
        "in.mp4", "one.mkv", "fog", config={"color": "hsv", "output": {"codec": "vp9"}}, codec="ffv1"
    )
    lumalift.enhance_file("in.mp4", "two.mkv", config={"extends": "fog", "color": "hsv"}, codec="ffv1")
    one, two = (list(map(clips.planes, clips.pictures(name))) for name in ("one.mkv", "two.mkv"))
    assert (one == two, clips.tracks("one.mkv")) == (True, [("video", "ffv1")])
    with pytest.raises(ConfigError, match="only one of"):
        Enhancer("fog", config={"stages": ["pae"]})


def test_a_stage_is_replaced_only_when_asked():
    image = np.full((4, 4), 20, np.uint8)
    lumalift.register_curve("lift", replace=True)(lambda x: 2 * x)
    earlier = Enhancer(stages=["lift"])
    with pytest.raises(ConfigError, match="replace=True"):
        lumalift.register_curve("lift")(lambda x: x)
    lumalift.register_stage("lift", replace=True)(lambda image, gain=3.0: gain * image)
    earlier.reset()
    assert (Enhancer(stages=["lift"]).enhance(image).max(), earlier.enhance(image).max()) == (60, 40)
    with pytest.raises(ConfigError, match="built in"):
        lumalift.register_curve("pae", replace=True)(lambda x: x)
