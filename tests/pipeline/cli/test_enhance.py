import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from support import cli
from support.clips import make_clip, pictures, planes, tracks

pytestmark = pytest.mark.usefixtures("folder")
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals, limits or terminals")


def names():
    return sorted(path.name for path in Path().iterdir())


def test_one_summary_line_and_nothing_on_standard_output():
    make_clip("in.mp4", sound=True)
    result = cli.run("enhance", "in.mp4", "-o", "out.mp4")
    (line,) = result.stderr.splitlines()
    assert line.startswith("Wrote 10 frames to out.mp4 in ")
    assert (result.stdout, tracks("out.mp4")) == ("", [("video", "h264"), ("audio", "aac")])


def test_flags_beat_the_config_which_may_name_the_files():
    make_clip("in.mp4", seconds=2)
    Path("job.yaml").write_text("input: {path: in.mp4, end: 1}\noutput: {path: out.mkv, codec: vp9}\n")
    result = cli.run("enhance", "-c", "job.yaml", "--codec", "ffv1", "--start", "0:00.5", "--quiet")
    assert (result.stderr, tracks("out.mkv"), len(pictures("out.mkv"))) == ("", [("video", "ffv1")], 5)


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ([], 2, "name the input"),
        (["in.mp4"], 2, "-o"),
        (["in.mp4", "-o", "out.mp4", "--start", "soon"], 2, "MM:SS"),
        (["in.mp4", "-o", "out.mp4"], 1, "in.mp4 does not exist"),
        (["-", "-o", "out.mp4"], 1, "standard input is not a video"),
    ],
)
def test_mistakes_get_one_line(words, code, message):
    assert message in cli.refusal("enhance", *words, expect=code)


def test_a_name_with_a_leading_dash():
    make_clip("-in.mp4")
    cli.run("enhance", "-o", "-out.mp4", "--", "-in.mp4")
    assert len(pictures("-out.mp4")) == 10


def test_y4m_flows_through_pipes_without_loading_opencv():
    data = make_clip("in.y4m").read_bytes()
    words = ["enhance", "-", "-o", "-", "-s", "pae", "--strength", 0]
    result = cli.run(*words, input=data, text=False, env={"PYTHONPROFILEIMPORTTIME": "1"})
    Path("out.y4m").write_bytes(result.stdout)
    assert [planes(p) for p in pictures("out.y4m")] == [planes(p) for p in pictures("in.y4m")]
    assert b" cv2" not in result.stderr


def test_a_file_fed_by_the_shell_is_an_input_too():
    with make_clip("in.y4m").open("rb") as file:
        line = cli.refusal("enhance", "-", "-o", "in.y4m", "--overwrite", stdin=file, expect=1)
    assert "is the input" in line


def test_a_reader_that_leaves_gets_one_line():
    make_clip("in.mp4", size="640x480", seconds=2)
    with cli.start("enhance", "in.mp4", "-o", "-") as process:
        process.stdout.close()
        (line,) = process.stderr.readlines()
    assert (process.returncode, "closed the pipe" in line) == (1, True)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_named():
    make_clip("in.mp4")
    with Path("/dev/full").open("wb") as full, cli.start("enhance", "in.mp4", "-o", "-", stdout=full) as job:
        (line,) = job.stderr.readlines()
    assert (job.returncode, "the disk is full" in line) == (1, True)


@posix_only
@pytest.mark.parametrize("target", ["out.mp4", "out.mkv", "out.y4m", "out%d.png"])
@pytest.mark.parametrize("room", [100, 20_000])
def test_running_out_of_room_leaves_nothing_behind(target, room):
    import resource

    make_clip("in.mp4", "-vf noise=alls=60:allf=t -crf 10", size="160x120", seconds=3)
    line = cli.refusal(
        *("enhance", "in.mp4", "-o", target),
        expect=1,
        env={"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert f"cannot write {target}: the file is larger" in line
    assert names() == ["in.mp4"]


@posix_only
@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_ends_a_job_whose_input_has_stalled(stop):
    stop = getattr(signal, stop)
    data = make_clip("in.y4m", seconds=30).read_bytes()
    with cli.start(
        *("enhance", "-", "-o", "out.mp4"),
        stdin=subprocess.PIPE,
        text=False,
        preexec_fn=lambda: signal.signal(stop, signal.SIG_DFL),  # a background shell or nohup ignores it
    ) as process:
        process.stdin.write(data)  # far more than a pipe holds, so most of it has been enhanced on return
        process.stdin.flush()
        process.send_signal(stop)
        assert process.wait(60) == 130
        assert b"out.partial.mp4" in process.stderr.read()
    assert names() == ["in.y4m", "out.partial.mp4"]
    assert len(pictures("out.partial.mp4")) > 100


@posix_only
def test_a_terminal_shows_frames_rate_and_time_left():
    make_clip("[bold]in.mp4")
    screen, terminal = os.openpty()
    shown = b""
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with cli.start("enhance", "[bold]in.mp4", "-o", "out.mp4", stderr=terminal, env=environment):
        os.close(terminal)
        with suppress(OSError):  # Linux reports the end as an error
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    for words in (b"[bold]in.mp4", b"10/10 frames", b" fps", b"left", b"Wrote 10 frames"):
        assert words in shown


@posix_only
def test_standard_output_is_not_appended_to_the_input():
    clip = make_clip("in.y4m")
    before = clip.read_bytes()
    with clip.open("ab") as file, cli.start("enhance", "in.y4m", "--end", "1", "-o", "-", stdout=file) as job:
        assert "leads to the input" in job.stderr.read()
    assert clip.read_bytes() == before


def test_an_mp4_whose_index_comes_last_is_explained_in_a_pipe():
    data = make_clip("in.mp4", "-qp 0", size="320x240", seconds=8).read_bytes()
    assert b"name the file" in cli.refusal("enhance", "-", "-o", "out.mp4", input=data, text=False, expect=1)
