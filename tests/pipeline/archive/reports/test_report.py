import hashlib
import json
import os
import shutil
from pathlib import Path

import cv2
import numpy as np
import pytest

from lumalift.errors import LumaliftError
from lumalift.pipeline.archive.folders.plan import Action
from lumalift.pipeline.archive.verify.verification import Verification
from lumalift.pipeline.config.load import load_config
from support import cli
from support.batches import QUICK, Inline, planned
from support.browser import chromium
from support.clips import ffmpeg, footage, make_clip, pictures, planes
from support.pictures import colour_scene

pytestmark = pytest.mark.usefixtures("folder")
VERSION_1 = Path(__file__).with_name("version1")
"""As the first release wrote it. Never regenerate it: a later format gets a folder of its own."""


def read(path="report.json"):
    return json.loads(Path(path).read_text())


def problems(path="report.json", *moved):
    return [
        problem for verdict in Verification(Path(path), *moved).run(Inline()) for problem in verdict.problems
    ]


def edit(change):
    report = read()
    change(report)
    Path("report.json").write_text(json.dumps(report))


@pytest.fixture
def stored(folder):
    shutil.copytree(VERSION_1, folder, dirs_exist_ok=True)


def test_the_report_holds_what_anyone_can_check():
    for number in range(20):
        cv2.imwrite(f"{number}.png", colour_scene(number // 10, high=70))
    ffmpeg("-framerate", 10, "-i", "%d.png", "-pix_fmt", "yuv420p", "in.mp4")
    cli.run("enhance", "in.mp4", "-o", "out.mkv", "--codec", "ffv1", "--report", "report.json")
    report = read()
    (file,) = report["files"]
    assert (report["version"], report["config"]["output"]["codec"]) == (1, "ffv1")
    for role, name in (("input", "in.mp4"), ("output", "out.mkv")):
        data = Path(name).read_bytes()
        assert file[role] == {"path": name, "bytes": len(data), "sha256": hashlib.sha256(data).hexdigest()}
    raw = b"".join(plane for picture in pictures("out.mkv") for plane in planes(picture))
    findings = file["findings"]
    assert findings["checksums"][0]["sha256"] == hashlib.sha256(raw).hexdigest()
    assert file["frames"] == {"read": 20, "written": 20, "repaired": 0, "lost": 0}
    assert findings["cuts"] == [1.0]
    assert findings["figures"]["after"]["mean"] > findings["figures"]["before"]["mean"] + 10
    assert {"lumalift", "ffmpeg", "numpy"} <= file["versions"].keys()
    assert cli.run("verify", "report.html").stdout.endswith("20 frames match\nVerified 1 file\n")
    assert "report.json already exists" in cli.refusal(
        "enhance", "in.mp4", "-o", "b.mkv", "--report", "report", expect=1
    )


@pytest.mark.parametrize(
    "words",
    [
        ["in.mp4", "-o", "out.mp4", "--start", "1.25", "--end", "3"],
        ["in.mp4", "-o", "out.mp4", "--split", "1", "--start", "0.55"],
        ["in.mp4", "-o", "first.png"],
        ["in.mp4", "-o", "f%d.png", "--end", "0.3"],
        ["p%d.png", "-o", "out.mp4"],
        ["p1.png", "-o", "out.jpg"],
    ],
)
def test_every_kind_of_job_verifies(words):
    ffmpeg("-i", make_clip("in.mp4", "-g 5", seconds=4, sound=True), "-frames:v", 3, "p%d.png")
    cli.run("enhance", *words, "--report", "report")
    assert problems() == []


def test_real_damaged_footage_verifies():
    cli.run("enhance", *footage("damaged/raw_coastguard.264"), "-o", "out.mp4", *QUICK, "--report", "report")
    assert (read()["files"][0]["frames"]["repaired"] > 0, problems()) == (True, [])


def test_a_rerun_reports_the_whole_folder():
    Path("in").mkdir()
    make_clip("in/a.mp4")
    words = "enhance", "in", "-o", "out", *QUICK, "--report", "out/report"
    cli.run(*words)
    make_clip("in/b.mp4", seconds=2)
    Path("in/c.mp4").write_text("no video")
    assert "skipped 1" in cli.run(*words, expect=1).stderr
    report = read("out/report.json")
    assert [(file["input"]["path"], file["output"]["path"]) for file in report["files"]] == [
        *(("../in/a.mp4", "a.mp4"), ("../in/b.mp4", "b.mp4"))
    ]
    assert ([failure["input"] for failure in report["failed"]], problems("out/report.json")) == (
        ["../in/c.mp4"],
        [],
    )
    assert Path("out/report.html").read_text().count("<img") == 4


def test_pictures_that_the_config_names_are_checked(folder):
    Path("job/reports").mkdir(parents=True)
    make_clip("job/in.mp4")
    make_clip("job/look.png", "-frames 1 -pix_fmt gray")
    words = "in.mp4", "-o", "out.mp4", "-s", "match:reference=look.png", "--report", "reports/r"
    cli.run("enhance", *words, cwd="job")
    Path("job").rename("moved")
    assert problems("moved/reports/r.json") == []
    make_clip("moved/look.png", "-frames 1 -pix_fmt rgb24")
    assert "the picture moved/look.png differs" in cli.refusal("verify", "moved/reports/r.json", expect=1)


@pytest.mark.usefixtures("stored")
def test_version_1_reports_and_records_still_open():
    assert cli.run("verify", "report.json").stdout.endswith("Verified 1 file\n")
    assert [item.action for item in planned("in", config=load_config(read()["config"])).items] == [
        Action.SKIP_OUTDATED
    ]


@pytest.mark.usefixtures("stored")
@pytest.mark.parametrize(("role", "path"), [("input", "in/gate.mp4"), ("output", "out/gate.mp4")])
def test_a_changed_or_moved_file_is_named(role, path):
    data, top = Path(path).read_bytes(), Path(path).parent
    Path(path).write_bytes(data[:-1] + bytes([data[-1] ^ 1]))
    (problem,) = problems()
    assert problem.startswith(f"the {role} {path} differs: its SHA-256")
    Path(path).write_bytes(data)
    top.rename("moved")
    assert problems() == [f"the {role} {path} is missing; if it has moved, say where with --{role}"]
    cli.run("verify", "report.json", f"--{role}", "moved")


@pytest.mark.usefixtures("stored")
def test_other_versions_are_told_and_other_frames_fail():
    edit(lambda report: report["files"][0]["versions"].update(lumalift="0.0.9"))
    assert "The versions differ: lumalift was 0.0.9, is" in cli.run("verify", "report.json").stdout
    edit(lambda report: report["config"].update(strength=0.5))
    lines = cli.run("verify", "report.json", "-q", expect=1).stdout.splitlines()
    assert lines[0] == "DIFFERS  in/gate.mp4: the frames differ, first between 0:00.00 and 0:01.00"
    assert ("use the report's to confirm" in lines[1], lines[2]) == (True, "Not verified: 1 of 1 file")


def test_a_difference_is_located_in_a_long_video():
    make_clip("in.mp4", seconds=80, size="32x24")
    cli.run("enhance", "in.mp4", "-o", "out.mp4", *QUICK, "--report", "report")

    def spoil(report):
        checksum = report["files"][0]["findings"]["checksums"][0]
        checksum["sha256"] = checksum["checkpoints"][1][1] = checksum["checkpoints"][2][1] = "0"

    edit(spoil)
    assert problems() == ["the frames differ, first between 0:24.90 and 0:49.90"]


@pytest.mark.usefixtures("stored")
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda report: report.update(version=3), "upgrade"),
        (lambda report: report.update(version=2), "damaged at stack"),
        (lambda report: report.pop("format"), "not a lumalift report"),
        (lambda report: report["files"][0].pop("input"), "damaged at files.0.input"),
        (lambda report: report["files"][0].update(findings=None), "lost its checksums"),
        (lambda report: report["config"].update(stages=["nothing"]), "settings in report.json"),
    ],
)
def test_a_report_that_cannot_be_used_gets_one_line(change, message):
    edit(change)
    with pytest.raises(LumaliftError, match=message):
        problems()


@pytest.mark.usefixtures("stored")
def test_seeded_byte_flips_give_a_verdict_or_one_line():
    data, rng, refused = Path("report.json").read_bytes(), np.random.default_rng(0), 0
    for _ in range(60):
        damaged = bytearray(data)
        damaged[rng.integers(len(data))] = rng.choice(list(b'09-e."x\\\x00\xff'))
        Path("report.json").write_bytes(damaged)
        try:
            problems()
        except LumaliftError:
            refused += 1
    assert 0 < refused < 60


def test_the_page_stands_alone_and_shows_names_as_text(folder):
    name = "<img src=x onerror=alert(1)>&amp;\u202e.mp4"
    Path("in").mkdir()
    shutil.copy(make_clip(f"in/{name}"), os.fsdecode(b"in/caf\xe9.mp4"))
    Path("in/<h1>broken.mp4").write_text("no video")
    cli.run("enhance", "in", "-o", "out", *QUICK, "--report", "report", expect=1)
    assert problems() == []
    with chromium() as browser:
        page, requests = browser.new_page(viewport={"width": 400, "height": 800}), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((folder / "report.html").as_uri())
        text = page.inner_text("body")
        assert "in/<img src=x onerror=alert(1)>&amp;\\u202e.mp4" in text
        assert "in/<h1>broken.mp4 is not a video" in text
        assert page.evaluate("[...document.images].map(image => image.naturalWidth)") == [64] * 4
        assert page.evaluate("document.documentElement.scrollWidth") <= 400
    assert [url for url in requests if not url.startswith("data:")] == [(folder / "report.html").as_uri()]


def test_a_report_within_its_input_folder_is_not_named_after_dots():
    Path("in").mkdir()
    make_clip("in/a.mp4")
    cli.run("enhance", "in", "-o", "in/out", "--report", "in/out/report.json")
    assert "<h1>lumalift report</h1>" in Path("in/out/report.html").read_text()
