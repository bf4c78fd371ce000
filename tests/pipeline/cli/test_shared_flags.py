"""A shared flag takes effect on every command that has it."""

from pathlib import Path

import pytest

from support.cli import refusal, run
from support.clips import ffmpeg, make_clip, opened, pictures, rgb, times
from support.preview import Preview, Tab

FILE_COMMANDS = {
    "compare": "-o out.mkv --codec ffv1",
    "measure": "--csv",
    "export": "-o out.cube --1d --skip-local --at 0.35",
    "stack": "-o out.png --no-align",
}
COMBED = "-vf geq=lum=16+100*mod(Y+N\\,2):cb=128:cr=128 -pix_fmt yuv444p -c:v ffv1"
ENCODING = ["--codec", "h264", "--crf", "31", "--speed", "superfast", "--chroma", "keep"]


def result_of(command, source, *flags):
    """What the command printed, or else wrote."""
    words = FILE_COMMANDS[command].split()
    printed = run(command, source, "-s", "he", "--overwrite", *words, *flags).stdout
    if command == "compare":
        return [rgb(picture).tobytes() for picture in pictures(words[1])]
    return printed or Path(words[1]).read_bytes()


def assert_encoded_as_asked(path):
    with opened(path) as container:
        assert container.streams.video[0].format.name.endswith("444p")
    x264_settings = Path(path).read_bytes()
    assert b"crf=31.0" in x264_settings and b"subme=1 " in x264_settings


@pytest.mark.parametrize("command", FILE_COMMANDS)
def test_deinterlace_changes_what_is_read(folder, command):
    make_clip("in.mkv", "-vf noise=alls=40:allf=t -c:v ffv1", seconds=0.5)
    assert result_of(command, "in.mkv", "--deinterlace", "on") != result_of(command, "in.mkv")


@pytest.mark.parametrize("command", FILE_COMMANDS)
def test_strict_refuses_damage(folder, command):
    ffmpeg("-f", "lavfi", "-i", "testsrc=s=64x48:r=25:d=0.5", "f%d.png")
    Path("f3.png").write_bytes(b"damaged")
    words = [command, "f%d.png", "--input-fps", 25, "-s", "he", *FILE_COMMANDS[command].split()]
    assert "strict" in refusal(*words, "--strict", expect=1)
    assert not list(folder.glob("out*"))
    run(*words, "--no-strict")


@pytest.mark.parametrize("command", ["compare", "stack"])
def test_quality_sets_the_size_of_a_jpeg(folder, command):
    make_clip("in.mp4", seconds=0.3)
    for quality in (10, 100):
        run(command, "in.mp4", "-s", "gamma", "-o", f"{quality}.jpg", "--quality", quality)
    assert 2 * Path("10.jpg").stat().st_size < Path("100.jpg").stat().st_size


def test_compare_encodes_as_asked(folder):
    run("compare", make_clip("in.mp4"), "-s", "gamma", "-o", "out.mp4", *ENCODING)
    assert_encoded_as_asked("out.mp4")


def test_record_reads_and_encodes_as_asked(folder):
    make_clip("in.mkv", COMBED, seconds=3)
    reading = ["--input-fps", 5, "--input-range", "full", "--deinterlace", "on"]
    run("record", "in.mkv", "-o", "out", "--strength", 0, "--duration", 1, *reading, *ENCODING)
    (take,) = Path("out").iterdir()
    assert_encoded_as_asked(take)
    first, second, *_ = times(take)
    assert second - first > 0.15
    assert_one_field_at_full_range(take)


def assert_one_field_at_full_range(take):
    """The stripes are 16 and 116, which limited range would show as 0 and 116."""
    fields = [rgb(picture)[8:-8] for picture in pictures(take)[1:3]]
    assert max(field.std() for field in fields) < 10
    assert min(field.mean() for field in fields) > 10


def test_preview_reads_and_records_as_asked_and_quietly(folder):
    make_clip("in.mkv", COMBED, seconds=30)
    reading = ["--input-range", "full", "--deinterlace", "on"]
    preview = Preview("in.mkv", "-o", "out", "--strength", 0, "--quiet", *reading, *ENCODING)
    try:
        with preview.socket(close_timeout=0) as socket:
            tab = Tab(socket).watch()
            tab.send("record", on=True)
            tab.next("status", lambda status: (status["recorded"] or 0) > 0.3)
    finally:
        messages = preview.stop()
    assert messages == ""
    (take,) = Path("out").iterdir()
    assert_encoded_as_asked(take)
    assert_one_field_at_full_range(take)


def test_demo_takes_the_look_and_can_be_quiet(folder):
    look = ["-s", "he", "--color", "channels", "--smoothing", 0]
    result = run("demo", "-o", ".", "--quiet", *look)
    assert (result.stdout, result.stderr) == ("", "")
    run("enhance", "dark.mp4", "-o", "same.mp4", *look)
    assert (rgb(pictures("enhanced.mp4")[-1]) == rgb(pictures("same.mp4")[-1])).all()


def test_record_writes_to_every_output_once(folder):
    outputs = ["-o", "a", "-o", "b", "-o", folder / "a"]
    result = run("record", make_clip("in.mp4"), "-s", "gamma", "--duration", 0.5, *outputs)
    (one,), (other,) = Path("a").iterdir(), Path("b").iterdir()
    assert len(pictures(one)) == len(pictures(other)) > 0
    assert result.stderr.count("frames to") == 2
    assert "standard output" in refusal("record", "in.mp4", "-o", "c", "-o", "-")
    assert not Path("c").exists()


@pytest.mark.parametrize(
    ("flag", "advice"),
    [
        ("--crf", " must be a number"),
        ("--input-fps", ": give a number"),
        ("--color", " must be one of"),
        ("--end", ": give seconds"),
    ],
)
def test_an_error_names_the_flag(flag, advice):
    assert refusal("enhance", "in.mp4", "-o", "out.mp4", flag, "x").startswith(f"error: {flag}{advice}")


def test_a_commands_help_loads_nothing_heavy():
    """Typer itself loads pydantic on its way to a subcommand."""
    result = run("record", "--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "--chroma" in result.stdout and "typer" in loaded
    assert not loaded & {"av", "cv2", "numpy", "yaml"}
