"""However often a command is told to stop, it finishes its files. Only a second Ctrl-C kills it."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from support.cli import start
from support.clips import make_clip, pictures
from support.live import PATIENCE, readable_frames, wait_for

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
STOPS = pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])


def heed_signals():
    """A shell's background job, or one under nohup, would pass on that it ignores them."""
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


def signal_until_gone(process, name):
    deadline = time.monotonic() + PATIENCE
    while process.poll() is None and time.monotonic() < deadline:
        process.send_signal(getattr(signal, name))
        time.sleep(0.001)


@STOPS
def test_a_recording_is_finished_under_repeated_signals(folder, name):
    make_clip("in.mp4", seconds=60)
    with start("record", "in.mp4", "-o", "out", "-s", "gamma", preexec_fn=heed_signals) as process:
        try:
            wait_for(lambda: any(map(readable_frames, Path("out").glob("*.mp4"))))
            signal_until_gone(process, name)
            messages = process.communicate(timeout=PATIENCE)[1]
        finally:
            process.kill()
    (take,) = Path("out").iterdir()
    assert f"Wrote {len(pictures(take))} frames" in messages
    assert process.returncode == 0


@STOPS
def test_a_partial_file_is_kept_under_repeated_signals(folder, name):
    make_clip("in.mp4", "-preset ultrafast", seconds=600)
    words = ["enhance", "in.mp4", "-o", "out.mp4", "--codec", "h264", "--crf", 0]
    with start(*words, preexec_fn=heed_signals) as process:
        try:
            wait_for(lambda: any(path.stat().st_size > 1000 for path in folder.glob("*out*")))
            signal_until_gone(process, name)
            process.communicate(timeout=PATIENCE)
        finally:
            process.kill()
    assert process.returncode == 130
    assert sorted(path.name for path in folder.iterdir()) == ["in.mp4", "out.partial.mp4"]
    assert pictures("out.partial.mp4")


@pytest.mark.parametrize(
    ("command", "frames"),
    [
        ("compare - -o out.png", 0),
        ("export - -o out.cube -s pae", 0),
        ("measure -", 0),
        ("stack - -o out.png", 0),
        ("stack - -o out.png", 3),
        ("measure in.mp4 -", 3),
    ],
)
def test_a_silent_pipe_does_not_keep_a_command_alive(folder, command, frames):
    make_clip("in.mp4")
    frame = b"FRAME\n" + bytes(640 * 480)
    with start(*command.split(), stdin=subprocess.PIPE) as process:
        try:
            # More than a pipe holds, so the command is reading by the time that this returns.
            process.stdin.buffer.write(b"YUV4MPEG2 W640 H480 F25:1 Cmono\n" + frames * frame + frame[:-9])
            process.stdin.flush()
            time.sleep(0.3)
            process.terminate()
            assert process.wait(PATIENCE) == 130
        finally:
            process.kill()
    assert [path.name for path in folder.iterdir()] == ["in.mp4"]


@pytest.mark.parametrize(
    ("first", "pause", "exit_code"),
    [("SIGINT", 0.5, -signal.SIGINT), ("SIGINT", 0, 0), ("SIGTERM", 0.5, 0)],
    ids=["a second Ctrl-C", "an echo of the first", "a first Ctrl-C"],
)
def test_only_a_second_ctrl_c_kills(first, pause, exit_code):
    code = (
        "import signal, time; from lumalift.pipeline.cli.signals import StopSignals;"
        "StopSignals(lambda: print('stop', flush=True));"
        f"signal.raise_signal(signal.{first}); time.sleep({pause}); signal.raise_signal(signal.SIGINT)"
    )
    result = subprocess.run(
        [sys.executable, "-P", "-c", code], capture_output=True, text=True, preexec_fn=heed_signals
    )
    assert (result.returncode, result.stdout) == (exit_code, "stop\n")
