"""What `verify` says of the output's frames, the page, failed inputs and the processor."""

import json
import shutil
from pathlib import Path

import pillow_heif
import pytest
from PIL import Image

from lumalift.pipeline.archive.reports import facts
from lumalift.pipeline.archive.reports.model import read_report
from lumalift.pipeline.archive.reports.page_check import check_page
from lumalift.pipeline.archive.reports.reporter import Reporter
from lumalift.pipeline.archive.task import FileTask, enhance_whole
from lumalift.pipeline.archive.verify.verification import Verification
from lumalift.pipeline.media.read import files
from support import cli
from support.batches import QUICK, Inline, settings
from support.clips import ffmpeg, make_clip

pytestmark = pytest.mark.usefixtures("folder")
VERSION_1_PAGE = Path(__file__).with_name("version1-page")
"""As the first release wrote it. Never regenerate it."""
NOT_HELD = "the output does not hold the enhanced frames: "


def reported(source, target, stages=("gamma",), **output):
    config, paths = settings(stages, **output), (Path(source), Path(target))
    reporter = Reporter(Path("report"), *paths, config, paths[:1], overwrite=True)
    reporter.add(0, *paths, enhance_whole(FileTask(str(source), target, config, 1), overwrite=True))
    reporter.write()


def problems():
    return [each for verdict in Verification(Path("report.json")).run(Inline()) for each in verdict.problems]


def edit(change):
    report = json.loads(Path("report.json").read_text())
    change(report["files"][0])
    Path("report.json").write_text(json.dumps(report))


def forge(target, *words):
    """Put another file in the output's place, and its checksum in the report."""
    ffmpeg(*words, f"forged{Path(target).suffix}")
    Path(f"forged{Path(target).suffix}").replace(target)
    edit(lambda file: file.update(output=facts.digest(target).model_dump()))


@pytest.mark.parametrize(
    ("target", "output"),
    [
        ("out.mp4", {}),
        ("out.mp4", {"crf": 51}),
        ("out.mp4", {"codec": "hevc", "crf": 51, "chroma": "keep"}),
        ("out.mkv", {"codec": "av1", "crf": 63}),
        ("out.mkv", {"codec": "vp9", "crf": 63}),
        ("out.mkv", {"codec": "ffv1"}),
        ("out.mov", {"codec": "mpeg4"}),
        ("out.y4m", {}),
        ("out.jpg", {"quality": 1}),
        ("out.tif", {}),
        ("f%03d.png", {}),
    ],
)
@pytest.mark.parametrize("form", ["yuv420p", "yuv422p10le", "gray", "gray16le", "bgra", "turned"])
def test_an_honest_output_passes(form, target, output):
    if form == "turned":
        ffmpeg("-display_rotation", 90, "-i", make_clip("flat.mp4"), "-c", "copy", source := "in.mp4")
    else:
        source = make_clip("in.mkv", f"-c:v ffv1 -pix_fmt {form}", size="67x45", seconds=0.5)
    reported(source, target, **output)
    assert problems() == []


def test_older_pictures_beside_a_sequence_are_not_its_frames():
    make_clip("f%d.png", "-pix_fmt rgb24 -vf negate -start_number 0")
    make_clip("p%d.png", "-pix_fmt rgb24 -start_number 3", seconds=0.3)
    reported("p%d.png", "f%d.png")
    assert problems() == []


FORGERIES = {
    "another video": ("-f lavfi -i smptebars=s=160x120:r=10:d=4 -pix_fmt yuv420p", "in 40 frames"),
    "the input": ("-i in.mp4 -c copy", "in 40 frames, first at 0:00.00"),
    "one green frame": ("-i out.mp4 -vf drawbox=c=green:t=fill:enable=eq(n\\,25)", "first at 0:02.50"),
    "a patch": ("-i out.mp4 -vf drawbox=64:32:40:40:black:fill:enable=gte(n\\,30)", "first at 0:03.00"),
    "no colour": ("-i out.mp4 -vf hue=s=0", "exceeds"),
    "cut short": ("-i out.mp4 -frames:v 39", "too few"),
    "longer": ("-i out.mp4 -vf tpad=stop=1", "too many"),
    "smaller": ("-i out.mp4 -s 80x60", "80x60"),
}


@pytest.mark.parametrize("crf", [20, 35])
@pytest.mark.parametrize("name", FORGERIES)
def test_another_output_fails_even_with_its_checksum_in_the_report(name, crf):
    words, message = FORGERIES[name]
    reported(make_clip("in.mp4", seconds=4, size="160x120"), "out.mp4", crf=crf)
    forge("out.mp4", *words.split(), *([] if "copy" in words else ["-crf", 1]))
    (problem,) = problems()
    assert (problem.startswith(NOT_HELD), message in problem) == (True, True), problem


def test_the_input_does_not_pass_for_a_result_of_the_same_brightness():
    reported(make_clip("in.mp4", "-vf noise=alls=12:allf=t -crf 5", size="160x120"), "out.mp4", ["denoise"])
    forge("out.mp4", "-i", "in.mp4", "-c", "copy")
    assert problems()[0].startswith(NOT_HELD)


def test_every_piece_of_a_split_job_is_compared():
    make_clip("in.mp4", "-g 5", seconds=4)
    cli.run("enhance", "in.mp4", "-o", "out.mkv", *QUICK, "--split", 1, "--crf", 45, "--report", "report")
    assert problems() == []
    forge("out.mkv", "-i", "out.mkv", "-vf", "drawbox=c=green:t=fill:enable=eq(n\\,30)", "-crf", 1)
    assert problems() == [f"{NOT_HELD}the difference exceeds the encoder's loss in 1 frame, first at 0:03.00"]


def page_verdict(old=b"", new=b""):
    content = Path("report.html").read_bytes()
    assert old in content
    Path("edited.html").write_bytes(content.replace(old, new) if old else content)
    return check_page(Path("edited.html"), read_report(Path("report.json")))


def test_an_edited_page_fails_and_a_missing_one_is_told():
    reported(make_clip("in.mp4"), "out.mp4")
    assert page_verdict() == page_verdict(b"\n", b"\r\n") == (None, None)
    assert page_verdict(b"base64,/9j/", b"base64,/9k/").problem
    assert page_verdict(b"10 read", b"11 read").problem
    Path("edited.html").replace("report.html")
    for name in ("report.html", "report.json"):
        assert cli.run("verify", name, expect=1).stdout.endswith("Not verified: the page differs\n")
    Path("report.html").unlink()
    assert "only the JSON was checked" in cli.run("verify", "report.json").stdout
    assert "report.html does not exist" in cli.refusal("verify", "report.html", expect=1)


def test_the_text_of_a_version_1_page_is_checked(folder):
    shutil.copytree(VERSION_1_PAGE, folder, dirs_exist_ok=True)
    verdict = page_verdict()
    assert (verdict.problem, "no checksum of its pictures" in verdict.caveat) == (None, True)
    for old, new in ((b" read", b"0 read"), (b"</html>", b"<p>Approved</p></html>"), (b"<h2 id", b"<h3 id")):
        assert page_verdict(old, new).problem


def test_the_last_line_names_failed_inputs():
    Path("in").mkdir()
    make_clip("in/a.mp4")
    Path("in/b.mp4").write_text("no video")
    cli.run("enhance", "in", "-o", "out", *QUICK, "--report", "report", expect=1)
    assert cli.run("verify", "report.json", "-q", expect=1).stdout == (
        "Incomplete: 1 file verified; 1 input failed in the reported job: in/b.mp4\n"
    )


def test_another_processor_is_a_suspect_only_if_the_frames_differ():
    reported(make_clip("in.mp4"), "out.mp4")
    assert read_report(Path("report.json")).files[0].processor == facts.processor()
    edit(lambda file: file["processor"].update(features=["VECTOR9"]))
    assert "processor" not in cli.run("verify", "report.json").stdout
    edit(lambda file: file["findings"]["checksums"][0].update(sha256="0"))
    assert "may be the cause: it was VECTOR9 with" in cli.run("verify", "report.json", expect=1).stdout


@pytest.mark.parametrize(("source", "target"), [("in.heic", "out.png"), ("in.gif", "out.mp4")])
def test_a_picture_that_the_first_release_read_as_video_verifies(source, target, monkeypatch):
    picture = Image.effect_mandelbrot((64, 64), (-2, -1, 1, 1), 50).convert("RGB")
    picture.save("in.gif")
    pillow_heif.from_pillow(picture).save("in.heic")
    with monkeypatch.context() as first_release:
        first_release.setattr(files, "kind_of", lambda path: None)
        first_release.setattr(files, "holds_still", lambda container, path: False)
        reported(source, target, ["clahe"])
    assert problems() == []
    edit(lambda file: file["findings"]["checksums"][0].update(sha256="0" * 64))
    assert "the frames differ" in problems()[0]
