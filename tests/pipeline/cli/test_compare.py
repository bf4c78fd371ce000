import json
import re

import cv2
import numpy as np
import pytest

from support.cli import refusal, run
from support.clips import make_clip, pictures, rgb, times
from support.pictures import colour_scene

FADING_IN = "-vf fade=in:d=4"


@pytest.fixture
def clip(tmp_path):
    return make_clip(tmp_path / "clip.y4m", FADING_IN, seconds=4, size="320x96")


def texts(sheet):
    """An SVG keeps each of its texts in a comment beside the outlines."""
    return re.findall(r"<!-- (.*?) -->", sheet.read_text(encoding="utf-8"))


def test_the_default_sheet(clip, tmp_path):
    assert run("compare", clip, cwd=tmp_path).stderr == "Wrote clip-compare.png\n"
    assert cv2.imread(str(tmp_path / "clip-compare.png")).shape[1] > 2000


def test_a_sheet_shows_what_enhance_gives_at_that_moment(clip, tmp_path):
    sheet = tmp_path / "sheet.svg"
    run("compare", clip, "-o", sheet, "--at", 3.55, "--smoothing", 0.5, "-s", "he", "-s", "gamma+clahe")
    shown = texts(sheet)
    assert {"clip.y4m at 0:03.50", "(a) Original", "(b) he", "(c) gamma+clahe"} <= set(shown)
    assert (shown.count("Histogram"), shown.count("Tone curve"), shown.count("Tones (local)")) == (3, 2, 1)
    whole = json.loads(run("measure", clip, "-s", "he", "--smoothing", 0.5, "--json").stdout)
    means = [float(shown[index + 1]) for index, text in enumerate(shown) if text == "Mean"]
    expected = [whole[role]["per_frame"]["mean"][35] for role in ("original", "result")]
    assert means[:2] == pytest.approx(expected, abs=0.3)


@pytest.mark.parametrize("size", [(1, 1), (90, 30), (2, 300)])
def test_odd_pictures_and_labels(tmp_path, size):
    cv2.imwrite(str(tmp_path / "a+he b.png"), colour_scene(size=size))
    labels = ["--label", "$\\x$ 夜\n", "--label", "start " + "long " * 200 + "end"]
    stages = ["-s", "match:reference=a+he b.png+log:amount=1e+2", "-s", "ahe"]
    assert not run("compare", "a+he b.png", "-o", "s.svg", "-q", *stages, *labels, cwd=tmp_path).stderr
    shown = "\n".join(texts(tmp_path / "s.svg"))
    assert "(b) $\\x$ 夜" in shown
    assert re.search(r"\(c\) start .{1,30}….{1,30} end", shown)


@pytest.mark.parametrize(
    ("layout", "width", "shown", "taken"),
    [("side", 640, np.s_[320:], np.s_[:]), ("split", 320, np.s_[160:], np.s_[160:])],
)
def test_a_video_shows_what_enhance_gives(clip, tmp_path, layout, width, shown, taken):
    both, whole = tmp_path / "both.y4m", tmp_path / "whole.y4m"
    run("compare", clip, "-o", both, "-s", "he", "--start", 2, "--end", 2.5, "--layout", layout)
    run("enhance", clip, "-o", whole, "-s", "he")
    assert times(both) == pytest.approx([0, 0.1, 0.2, 0.3, 0.4])
    frame = rgb(pictures(both)[0])
    assert frame.shape[1] == width
    assert frame[:-96].max() > 200, "the labels"
    assert np.abs(frame[-96:, :150] - rgb(pictures(clip)[20])[:, :150]).mean() < 2
    assert np.abs(frame[-96:, shown] - rgb(pictures(whole)[20])[:, taken]).mean() < 3


def test_no_input_is_overwritten(tmp_path):
    photo, reference = tmp_path / "photo.png", tmp_path / "reference.png"
    for path in (photo, reference):
        cv2.imwrite(str(path), colour_scene())
    for target in (photo, reference):
        arguments = photo, "-o", target, "-s", f"match:reference={reference}", "--overwrite"
        assert "is the input" in refusal("compare", *arguments, expect=1)
    assert "one picture" in refusal("compare", photo, "-o", tmp_path / "both.mp4")
    assert sorted(tmp_path.iterdir()) == [photo, reference]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--at", "4.5"], "ends at 0:0"),
        (["--at", "9:00"], "ends at 0:0"),
        (["--at", "soon"], "MM:SS"),
        (["--at", "1", "-o", "both.mp4"], "--start and --end"),
        (["--end", "1", "-o", "sheet.png"], "one moment"),
        (["-o", "sheet.doc"], ".pdf"),
        (["-s", "he+clahee"], "clahe"),
        (["-s", "he", "--label", "a", "--label", "b"], "more labels"),
    ],
)
def test_wrong_usage_leaves_nothing(clip, tmp_path, arguments, words):
    assert words in refusal("compare", clip, *arguments, cwd=tmp_path)
    assert list(tmp_path.iterdir()) == [clip]
