"""LUTs are proved by FFmpeg: applied to the input, they must give our output."""

import cv2
import numpy as np
import pytest

from lumalift.errors import ConfigError
from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.jobs.export import export_lut
from lumalift.pipeline.media.read.files import open_source
from lumalift.pipeline.media.write.files import write_frames
from lumalift.stages.catalog import stage_types
from lumalift.stages.chain import Chain
from lumalift.stages.image import convert
from lumalift.stages.lut import unit_rgb
from support import cli
from support.clips import ffmpeg
from support.pictures import bytes_of, chain, colour_scene, scene, yuv

MODES = ["luma", "rgb-ratio", "channels", "hsv", "lab"]
GLOBAL_STAGES = [name for name in stage_types() if name != "match" and chain(name).is_global]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """The clip grows brighter, so that a chain lags behind it."""
    monkeypatch.chdir(tmp_path)
    cv2.imwrite("photo.png", colour_scene(high=170))
    cv2.imwrite("dim.png", bytes_of(colour_scene(high=110) * [0.5, 0.8, 1]))
    cv2.imwrite("grey.png", bytes_of(scene(high=90)))
    write_frames("clip.y4m", (yuv(colour_scene(high=120 + 4 * n), n / 10) for n in range(16)), 10)


def errors(tmp_path, source, settings, size=65, per_channel=False):
    """The differences between FFmpeg's result and ours on the last frame, and what export said of them."""
    config = load_config(settings)
    running = Chain(config.stages, config)
    with open_source(source) as opened:
        frame, ours = [(frame, running.process(frame)) for frame in opened.frames()][-1]
    done = export_lut(source, tmp_path / "a.cube", config, at=frame.time, size=size, per_channel=per_channel)
    # In 16 bits, because the table would amplify the rounding of 8-bit RGB.
    cv2.imwrite("in.png", np.round(unit_rgb(frame)[..., ::-1] * 65535).astype(np.uint16))
    lut = f"lut{1 if per_channel else 3}d=a.cube"
    raw = ffmpeg("-i", "in.png", "-vf", lut, "-pix_fmt", "rgb48le", "-f", "rawvideo", "-")
    theirs = np.frombuffer(raw, "<u2").reshape(frame.height, frame.width, 3) / 257
    return np.abs(theirs - convert.to_display_rgb(ours)), done.mean_error


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("source", ["photo.png", "clip.y4m"])
def test_lut3d_matches_in_every_colour_mode(tmp_path, source, mode):
    stages = ["clhe", {"gamma": {"gamma": 0.8}}, "saturation"]
    found, told = errors(tmp_path, source, {"stages": stages, "color": mode})
    assert found.mean() < 1.2
    assert np.percentile(found, 99) < 6
    assert told == pytest.approx(found.mean(), abs=0.4)


@pytest.mark.parametrize("name", sorted(set(GLOBAL_STAGES) - {"threshold", "slice"}))
@pytest.mark.parametrize(("source", "smoothing", "size"), [("clip.y4m", 1, 33), ("dim.png", 0, 65)])
def test_every_continuous_global_stage_exports(tmp_path, name, source, smoothing, size):
    assert errors(tmp_path, source, {"stages": [name], "smoothing": smoothing}, size)[0].mean() < 1.5


@pytest.mark.parametrize(
    ("source", "stage"),
    [
        ("photo.png", "he"),
        ("photo.png", {"match": {"reference": "grey.png"}}),
        ("grey.png", "he"),
        ("grey.png", "slice"),
    ],
)
def test_lut1d_is_exact_for_channels_and_grey(tmp_path, source, stage):
    settings = {"stages": [stage], "color": "channels"}
    assert errors(tmp_path, source, settings, 1021, per_channel=True)[0].max() < 0.6


def test_an_adaptive_stage_is_frozen_too(tmp_path):
    assert errors(tmp_path, "clip.y4m", {"stages": [{"stretch": {"adaptive": 0.8}}]})[0].mean() < 1


def test_the_measured_region_counts(tmp_path):
    settings = {"stages": ["pae"], "regions": {"measure": [{"rect": [0, 0, 40, 30]}]}}
    assert errors(tmp_path, "clip.y4m", settings)[0].mean() < 1


def test_an_applied_region_is_refused(tmp_path):
    with pytest.raises(ConfigError, match=r"regions\.apply"):
        errors(tmp_path, "photo.png", {"stages": ["pae"], "regions": {"apply": [{"rect": [0, 0, 9, 9]}]}})


def test_the_command(tmp_path):
    command = "export", "clip.y4m", "-o", "a.cube", "--size", 5, "-s", "clahe"
    assert "choose a global stage" in cli.refusal(*command, "--skip-local")
    assert "cannot hold clahe" in cli.refusal(*command, "-s", "pae")
    assert ".cube" in cli.refusal("export", "clip.y4m", "-o", "a.png", "-s", "pae")
    assert not list(tmp_path.glob("*a.*"))
    warning, summary = cli.run(*command, "-s", "pae", "--skip-local").stderr.splitlines()
    assert warning == "warning: left out of the LUT: clahe"
    assert "the frame at 0:00.80" in summary
    title, size, *rows = (tmp_path / "a.cube").read_text().splitlines()
    assert (title, size, len(rows)) == ('TITLE "lumalift pae"', "LUT_3D_SIZE 5", 125)
    assert "--overwrite" in cli.refusal(*command[:-1], "pae", expect=1)
