"""Folders and long files as users run them: real workers, real signals."""

import os
import shutil
import signal
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from support import cli
from support.batches import QUICK, visible, wait_until
from support.clips import beeps, make_clip, pictures

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.skipif(sys.platform == "win32", reason="POSIX")]
NAMES = ["-dash.mp4", "12:00 caméra %d.mp4", "[b]\x1b[2J:smile:.mp4", os.fsdecode(b"caf\xe9.mp4")]


def copies(names, **options):
    Path("in").mkdir()
    clip = make_clip("clip.mp4", "-g 10 -preset ultrafast", **options)
    for name in names:
        shutil.copy(clip, Path("in", name))


def test_a_bad_file_is_named_and_the_rest_go_on():
    copies(NAMES)
    Path("in/broken.mp4").write_text("no video")
    Path("in/notes.txt").write_text("notes")
    plan = cli.run("enhance", "in", "-o", "out", "--dry-run").stdout
    assert ("write    in/-dash.mp4 -> out/-dash.mp4\n" in plan, "ignore   in/notes.txt" in plan) == (
        True,
        True,
    )
    assert not Path("out").exists()

    messages = cli.run("enhance", "in", "-o", "out", *QUICK, expect=1).stderr
    assert "error: in/broken.mp4 is not a video" in messages
    assert messages.endswith("1 failed: in/broken.mp4\n")
    assert "\x1b" not in plan + messages
    assert visible("out") == sorted(NAMES)

    Path("in/broken.mp4").unlink()
    assert "skipped 4 already finished" in cli.run("enhance", "in", "-o", "out", *QUICK).stderr


def test_patterns_and_variables_in_a_config():
    copies(["a.mp4", "b.mp4", "c.mov"])
    Path("job.yaml").write_text("stages: []\ninput: ${FROM}/*.mp4\noutput: ${TO}/day\n")
    assert cli.run("enhance", "-c", "job.yaml", "-q", env={"FROM": "in", "TO": "out"}).stderr == ""
    assert visible("out") == ["day/a.mp4", "day/b.mp4"]
    assert "${FROM}, which is empty" in cli.refusal("enhance", "-c", "job.yaml")
    Path("one.yaml").write_text("stages: []\ninput: ${FROM}/a.mp4\noutput: ${FROM}-$${x}.mp4\n")
    cli.run("enhance", "-c", "one.yaml", env={"FROM": "in"})
    assert len(pictures("in-${x}.mp4")) == 10


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["in", "-o", "out.mp4"], "need a folder"),
        (["in", "-o", "in"], "also an input"),
        (["in", "-", "-o", "out"], "not pipes"),
        (["-", "-o", "out.mp4", "--report", "r"], "not pipes"),
        (["clip.mp4", "-o", "out.mp4", "--split", "0"], "--split must be at least"),
        (["clip.mp4", "-o", "out.y4m", "--split", "5"], "only video"),
        (["in", "-o", "out", "--jobs", "0"], "--jobs"),
    ],
)
def test_mistakes_get_one_line(words, message):
    copies(["a.mp4"])
    assert message in cli.refusal("enhance", *words)
    assert visible(".") == ["clip.mp4", "in/a.mp4"]


def stopped_when(job, condition):
    """Freezes the command, which then hands out no more work however fast its workers are."""
    wait_until(lambda: condition() or job.poll() is not None)
    job.send_signal(signal.SIGSTOP)
    return psutil.Process(job.pid).children()


def gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_a_folder_goes_on_after_sigkill():
    names = [f"{number}.mp4" for number in range(9)]
    copies(names, seconds=20)
    words = "enhance", "in", "-o", "out", "-j", 2, *QUICK
    with cli.start(*words) as job:
        workers = stopped_when(job, lambda: any(Path("out").glob("*.mp4")))
        job.kill()
    wait_until(lambda: all(map(gone, workers)))
    done = {path: path.stat().st_ctime_ns for path in Path("out").glob("*.mp4")}
    assert 0 < len(done) < 9
    assert f"skipped {len(done)} already" in cli.run(*words).stderr
    assert done == {path: path.stat().st_ctime_ns for path in done}
    assert visible("out") == names
    assert {len(pictures(Path("out", name))) for name in names} == {200}


def test_a_worker_that_is_killed_costs_one_file():
    copies([f"{number}.mp4" for number in range(5)], seconds=20)
    with cli.start("enhance", "in", "-o", "out", "-j", 1, *QUICK) as job:
        (worker,) = wait_until(psutil.Process(job.pid).children)
        worker.kill()
        messages = job.communicate(timeout=300)[1]
    assert (job.returncode, len(visible("out"))) == (1, 4)
    assert "error: in/0.mp4: its worker died" in messages


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM])
def test_a_long_file_resumes(stop):
    make_clip("in.mp4", "-g 10", seconds=100, sound=True)
    words = "enhance", "in.mp4", "-o", "out.mp4", "--split", 5, "-j", 2, *QUICK
    with cli.start(*words) as job:
        workers = stopped_when(job, lambda: any(Path().glob(".lumalift/*/*.json")))
        job.send_signal(stop)
        job.send_signal(signal.SIGCONT)
        job.communicate(timeout=60)
    wait_until(lambda: all(map(gone, workers)))
    assert (job.returncode, Path("out.mp4").exists()) == (130 if stop == signal.SIGTERM else -stop, False)
    assert "of 20 pieces are done" in cli.run(*words).stderr
    assert sorted(path.name for path in Path().iterdir()) == ["in.mp4", "out.mp4"]
    assert [picture.time for picture in pictures("out.mp4")] == pytest.approx([n / 10 for n in range(1000)])
    assert beeps("out.mp4") == pytest.approx(beeps("in.mp4"), abs=0.001)


def test_a_terminal_shows_one_bar_and_names_as_text():
    copies(["[bold]a:smile:.mp4", "b.mp4"])
    screen, terminal = os.openpty()
    shown = b""
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with cli.start("enhance", "in", "-o", "out", *QUICK, stderr=terminal, env=environment):
        os.close(terminal)
        with suppress(OSError):  # Linux reports the end as an error
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    for words in (b"out/[bold]a:smile:.mp4", b"2/2 files  20 frames", b"left", b"Wrote 2 files"):
        assert words in shown
