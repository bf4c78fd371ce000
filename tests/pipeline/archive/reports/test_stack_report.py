import hashlib
import json
from pathlib import Path

import cv2
import numpy as np
import pytest

from lumalift.errors import LumaliftError
from lumalift.pipeline.archive.reports.model import read_report
from support import cli
from support.clips import ffmpeg
from support.pictures import bytes_of, scene

STRANGER = 4
"""The frame that shows another scene."""


@pytest.fixture(autouse=True)
def shaken(folder):
    rng, wide = np.random.default_rng(0), scene(2, (136, 176), 10, 90)
    for number, (top, left) in enumerate(rng.integers(5, 12, (12, 2))):
        view = 45 if number == STRANGER else wide[top : top + 120, left : left + 160, None]
        cv2.imwrite(f"f{number}.png", bytes_of(view + rng.normal(0, 3, (120, 160, 3))))
    ffmpeg("-framerate", 10, "-i", "f%d.png", "-c:v", "ffv1", "in.mkv")


def stack(output, *words, source="in.mkv"):
    cli.run("stack", source, "-o", output, "--report", "report.json", *words)
    return json.loads(Path("report.json").read_text())


def verify_as(report):
    """What is said of a report that was edited, checksum of the output and all."""
    output = report["files"][0]["output"]
    content = Path(output["path"]).read_bytes()
    output.update(bytes=len(content), sha256=hashlib.sha256(content).hexdigest())
    Path("report.json").write_text(json.dumps(report))
    return cli.run("verify", "report.json", expect=1).stdout


def test_a_report_tells_how_the_picture_was_made_and_verifies():
    words = "--start", 0.2, "--end", 1, "--region", "0.1,0.2,0.75,0.7", "--16-bit"
    report = stack("still.png", *words)
    options = {"region": [0.1, 0.2, 0.75, 0.7], "units": "fraction", "align": True, "deep": True}
    assert report["stack"]["options"] == options
    assert report["stack"]["frames"] == {"first": 0.2, "last": 0.9, "used": 7, "left_out": [STRANGER / 10]}
    (file,) = report["files"]
    assert file["input"]["sha256"] == hashlib.sha256(Path("in.mkv").read_bytes()).hexdigest()
    assert "left out 1 frame" in file["warnings"][0]
    page = Path("report.html").read_text()
    assert all(text in page for text in ("7 frames stacked", "0:00.20 to 0:00.90", "0:00.40", "width 0.75"))
    result = cli.run("verify", "report.html")
    assert (result.stdout.splitlines()[-1], result.stderr) == ("Verified 1 file", "")
    cli.run("stack", "in.mkv", "-o", "unreported.png", *words)
    assert Path("unreported.png").read_bytes() == Path("still.png").read_bytes()


def test_numbered_pictures_and_a_moved_jpeg_verify():
    stack("still.jpg", "--no-align", source="f%d.png")
    Path("still.jpg").rename("moved.jpg")
    assert "still.jpg is missing" in cli.run("verify", "report.json", expect=1).stdout
    cli.run("verify", "report.json", "--output", "moved.jpg")


@pytest.mark.parametrize("name", ["still.png", "still.jpg"])
def test_a_forged_output_is_caught_though_its_checksum_is_forged_too(name):
    report, picture = stack(name), cv2.imread(name)
    picture[60, 80] ^= 1
    cv2.imwrite(name, picture)
    assert "the output does not hold the stack" in verify_as(report)


def test_another_result_names_the_processor_and_the_versions():
    report = stack("still.png")
    (file,) = report["files"]
    file["findings"]["checksums"][0]["sha256"] = "0" * 64
    file["versions"]["opencv"], file["processor"]["features"] = "0.1", ["OTHER"]
    said = verify_as(report)
    assert all(text in said for text in ("comes out differently", "opencv was 0.1", "it was OTHER"))


def test_a_false_account_of_the_frames_is_caught():
    report = stack("still.png")
    report["stack"]["frames"].update(used=12, left_out=[])
    assert "misstates which frames" in verify_as(report)


def test_a_stack_never_passes_for_version_1():
    """Releases that know only version 1 refuse a higher one, but pass over keys that are new to them."""
    report = stack("still.png")
    assert report["version"] == 2
    Path("report.json").write_text(json.dumps(report | {"version": 1}))
    with pytest.raises(LumaliftError, match="damaged at stack"):
        read_report(Path("report.json"))


def test_a_pipe_or_a_taken_name_is_refused_before_any_work():
    assert "not pipes" in cli.refusal("stack", "-", "-o", "still.png", "--report", "report.json")
    Path("report.html").write_text("mine")
    assert "--overwrite" in cli.refusal("stack", "in.mkv", "-o", "still.png", "--report", "report", expect=1)
    assert not Path("still.png").exists()
