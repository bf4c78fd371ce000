"""`crop` and `scale` in every command."""

import json
from pathlib import Path

import cv2
import numpy as np
import pytest

import lumalift
from support import cli, clips
from support.pictures import psnr
from support.registry import restored_registry  # noqa: F401

CHAIN = "-s", "crop:rect=8,4,40,32", "-s", "gamma", "-s", "scale:width=80"


def shown(path, filters="null"):
    """The frames as FFmpeg displays them."""
    clips.ffmpeg("-i", path, "-vf", f"scale=iw*sar:ih,{filters}", "-frames:v", 1, "shown.png")
    return cv2.cvtColor(cv2.imread("shown.png"), cv2.COLOR_BGR2GRAY)


def sizes(path):
    return {(picture.width, picture.height) for picture in clips.pictures(path)}


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".y4m", ".png"])
def test_a_turned_video_is_cropped_as_it_is_shown(folder, suffix):
    clips.make_clip("plain.mp4", size="128x96")
    clips.ffmpeg("-display_rotation", 90, "-i", "plain.mp4", "-c", "copy", "in.mp4")
    clips.run("in.mp4", f"out{suffix}", stages=[{"crop": {"rect": [10, 40, 64, 80]}}], output={"crf": 8})
    assert psnr(shown(f"out{suffix}"), shown("in.mp4", "crop=64:80:10:40")) > 30


def test_an_anamorphic_video_keeps_its_shape(folder):
    clips.make_clip("in.mp4", "-vf setsar=2", size="128x96", sound=True)
    clips.run("in.mp4", "cropped.mkv", stages=[{"crop": {"rect": [40, 16, 128, 64]}}], output={"crf": 8})
    assert psnr(shown("cropped.mkv"), shown("in.mp4", "crop=128:64:40:16")) > 28
    clips.run("in.mp4", "scaled.mp4", stages=[{"scale": {"height": 48}}])
    assert (shown("scaled.mp4").shape, sizes("scaled.mp4")) == ((48, 128), {(128, 48)})
    assert clips.tracks("scaled.mp4") == clips.tracks("in.mp4")


def test_pieces_join_and_verify(folder):
    clips.make_clip("in.mp4", "-g 10", seconds=6, sound=True)
    cli.run("enhance", "in.mp4", "-o", "one.mkv", *CHAIN, "--codec", "ffv1")
    cli.run(
        "enhance", "in.mp4", "-o", "split.mkv", *CHAIN, "--codec", "ffv1", "--split", 2, "--report", "r.json"
    )
    one, split = (list(map(clips.planes, clips.pictures(name))) for name in ("one.mkv", "split.mkv"))
    assert (one == split, sizes("split.mkv")) == (True, {(80, 64)})
    assert len(json.loads(Path("r.json").read_text())["files"][0]["findings"]["checksums"]) == 3
    assert "Verified" in cli.run("verify", "r.json").stdout


def test_a_photo_verifies(folder):
    clips.make_clip("in.png", "-frames:v 1 -pix_fmt rgb24")
    cli.run("enhance", "in.png", "-o", "out.jpg", *CHAIN, "--report", "r.json")
    assert cv2.imread("out.jpg").shape == (64, 80, 3)
    assert "Verified" in cli.run("verify", "r.json").stdout


def test_a_recording_has_the_new_size(folder):
    clips.make_clip("in.mp4")
    cli.run("record", "in.mp4", "-o", "recordings", *CHAIN, "--duration", 0.5)
    assert [sizes(path) for path in Path("recordings").iterdir()] == [{(80, 64)}]


def test_measure_and_compare_lay_like_beside_like(folder):
    clips.make_clip("in.mp4")
    figures = cli.run("measure", "in.mp4", "-s", "crop:rect=8,4,40,32", "--json")
    assert (figures.stderr, json.loads(figures.stdout)["result"]["summary"]["psnr"]["min"]) == ("", 100)
    Path("crop.yaml").write_text("stages: [{crop: {rect: [8, 4, 16, 40]}}]")
    cli.run("compare", "in.mp4", "-o", "sheet.png", "-c", "crop.yaml", "-p", "pae")
    cli.run("compare", "in.mp4", "-o", "side.mp4", "-c", "crop.yaml")
    picture = clips.rgb(clips.pictures("side.mp4")[0])[40:]
    half = picture.shape[1] // 2
    assert psnr(picture[:, : half - 4], picture[:, half:-4]) > 28


def test_a_crop_outside_the_picture_writes_nothing(folder):
    clips.make_clip("in.mp4")
    assert "outside the 64x48 picture" in cli.refusal(
        "enhance", "in.mp4", "-o", "out.mp4", "-s", "crop:rect=9,9,99,9"
    )
    assert [path.name for path in folder.iterdir()] == ["in.mp4"]


@pytest.mark.parametrize("shape", [(48, 64), (48, 64, 1), (48, 64, 3), (48, 64, 4)])
def test_the_enhancer_returns_the_new_shape(shape):
    image = np.random.default_rng(0).integers(0, 255, shape, np.uint8)
    assert np.array_equal(lumalift.Enhancer(stages=["crop:rect=3,5,21,9"]).enhance(image), image[5:14, 3:24])


def test_a_users_stage_keeps_its_name():
    lumalift.register_curve("scale")(lambda x, factor=2.0: factor * x)
    image = np.full((8, 8), 20, np.uint8)
    assert lumalift.Enhancer(stages=["scale:factor=3"]).enhance(image).tolist() == (3 * image).tolist()
    with pytest.raises(lumalift.ConfigError, match="exists already"):
        lumalift.register_curve("scale")(lambda x: x)
