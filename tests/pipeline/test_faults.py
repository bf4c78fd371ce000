"""A stage that gives NaN or infinity is named, and costs no more than its own effect on that frame."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import lumalift
from lumalift import Enhancer, LumaliftError
from lumalift.pipeline.web.preview.tab import to_json
from lumalift.stages.params import HistogramParams
from lumalift.stages.tone.methods import even_steps, histogram_method
from support import clips
from support.pictures import colour_scene
from support.registry import restored_registry  # noqa: F401

DARK = colour_scene(1, (48, 64), high=60)
WITH_A_BROKEN_STAGE = """
import numpy as np, lumalift
from lumalift.pipeline.cli.app import main
lumalift.register_stage("root")(lambda image: np.sqrt(image - 0.5))
main()
"""


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_only_the_spoilt_frames_pass_unchanged(bad, caplog):
    calls = iter(range(100))
    lumalift.register_stage("moody")(lambda image: np.where(next(calls) in (2, 4), bad, 2 * image))
    enhancer = Enhancer(stages=["moody"])
    assert [enhancer.enhance(DARK).max() // DARK.max() for _ in range(6)] == [2, 2, 1, 2, 1, 2]
    (message,) = caplog.messages
    assert "the stage 'moody' gave values that are not finite" in message


@pytest.mark.parametrize("smoothing", [0, 1])
@pytest.mark.parametrize("color", ["luma", "rgb-ratio", "channels", "hsv", "lab"])
def test_a_histogram_method_keeps_its_last_good_curve(color, smoothing, caplog):
    broken = False

    @histogram_method("moody", HistogramParams)
    def moody(counts, params):
        return even_steps(len(counts)) ** 0.5 + (np.nan if broken else 0)

    enhancer = Enhancer(config={"stages": ["moody"], "color": color, "smoothing": smoothing})
    good = enhancer.enhance(DARK)
    assert good.mean() > 2 * DARK.mean()
    for broken in (True, True, False):  # noqa: B007
        assert np.array_equal(enhancer.enhance(DARK), good)
    assert len(caplog.messages) == 1


@pytest.mark.parametrize("spoilt", [0, 5])
def test_later_stages_learn_nothing_from_a_frame_that_was_passed_unchanged(spoilt):
    calls = iter(range(100))
    lumalift.register_stage("moody")(lambda image: image**0.5 + (np.nan if next(calls) == spoilt else 0))
    enhancer = Enhancer(stages=["moody", "denoise", "exposure"])
    means = [enhancer.enhance(DARK // 2).mean() for _ in range(12)]
    assert means.pop(spoilt) > 50
    assert np.ptp(means) < 0.5


def test_a_bad_curve_spares_the_curves_fused_with_it(caplog):
    lumalift.register_curve("root")(lambda x: np.sqrt(x - 0.5))
    result = Enhancer(stages=["gamma", "root", "log"]).enhance(DARK)
    assert np.abs(result.astype(int) - Enhancer(stages=["gamma", "log"]).enhance(DARK)).max() <= 1
    assert [message.split("'")[1] for message in caplog.messages] == ["root"]


@pytest.mark.parametrize("register", [lumalift.register_curve, lumalift.register_stage])
def test_infinity_at_the_very_ends_is_black_and_white(register, caplog):
    register("logit")(lambda x: 0.5 + np.log(x / (1 - x)) / 8)
    levels = np.array([[0, 64, 191, 255]], np.uint8)
    assert Enhancer(stages=["logit"]).enhance(levels).tolist() == [[0, 93, 162, 255]]
    assert not caplog.messages


def test_a_job_warns_and_a_strict_one_fails(folder):
    lumalift.register_curve("root")(lambda x: np.sqrt(x - 0.5))
    clips.make_clip("in.y4m")
    result = lumalift.enhance_file("in.y4m", "out.y4m", stages=["root"])
    assert ["'root'" in warning for warning in result.warnings] == [True]
    before, after = (list(map(clips.planes, clips.pictures(name))) for name in ("in.y4m", "out.y4m"))
    assert before == after
    with pytest.raises(LumaliftError, match=r"'root'.*not finite"):
        lumalift.enhance_file("in.y4m", "strict.y4m", config={"stages": ["root"], "input": {"strict": True}})
    assert not Path("strict.y4m").exists()


def test_the_command_says_one_line_and_the_report_lists_it(folder):
    def enhance(*words):
        command = [sys.executable, "-P", "-c", WITH_A_BROKEN_STAGE, "enhance", "in.mp4", "-s", "root", *words]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    clips.make_clip("in.mp4")
    done = enhance("-o", "out.mp4", "--report", "report.json")
    assert (done.returncode, done.stderr.count("'root'"), "Warning" in done.stderr) == (0, 1, False)
    (file,) = json.loads(Path("report.json").read_text())["files"]
    assert ["'root'" in warning for warning in file["warnings"]] == [True]
    assert "not finite" in Path("report.html").read_text()
    failed = enhance("-o", "strict.mp4", "--strict")
    assert (failed.returncode, len(failed.stderr.splitlines())) == (1, 1)
    assert not Path("strict.mp4").exists()


def test_the_page_is_never_sent_nan():
    assert (
        to_json({"curve": [0.5, np.nan, np.inf], "name": "NaN"})
        == '{"curve": [0.5, null, null], "name": "NaN"}'
    )
