"""A real Dask scheduler and workers, on loopback."""

import json
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest

from support import cli
from support.batches import QUICK, visible, wait_until
from support.clips import make_clip, pictures, planes

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.skipif(sys.platform == "win32", reason="POSIX")]
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


class Cluster:
    def __init__(self, stack, home):
        self._stack, self._home = stack, home
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        self.address = wait_until(self._address)

    def _address(self):
        with suppress(OSError, ValueError):
            return json.loads((self._home / "scheduler.json").read_text())["address"]

    def _start(self, *words):
        command = [sys.executable, "-m", "dask", *words, *LOOPBACK]
        process = self._stack.enter_context(
            subprocess.Popen(command, cwd=self._home, stderr=subprocess.DEVNULL)
        )
        self._stack.callback(process.kill)
        return process

    def add_worker(self):
        options = "--nthreads", "1", "--no-nanny", "--local-directory", self._home
        return psutil.Process(self._start("worker", self.address, *options).pid)


@pytest.fixture
def cluster(tmp_path_factory):
    with ExitStack() as stack:
        yield Cluster(stack, tmp_path_factory.mktemp("cluster"))


def is_writing(worker):
    with suppress(psutil.Error):
        files = (file for child in worker.children() for file in child.open_files())
        return any(file.path.endswith(".unfinished") and file.mode == "w" for file in files)


def test_the_job_survives_the_loss_of_a_worker(cluster):
    workers = [cluster.add_worker() for _ in range(2)]
    Path("in").mkdir()
    make_clip("in/long.mp4", "-g 20", seconds=240, sound=True)
    shutil.copy(make_clip("in/short.mp4"), "in/other.mp4")
    words = "enhance", "in", "--split", 20, "--crf", 0, *QUICK
    with cli.start(*words, "-o", "out", "--scheduler", cluster.address, "--report", "report") as job:
        busy = wait_until(lambda: next(filter(is_writing, workers), None))
        busy.kill()
        messages = job.communicate(timeout=300)[1]
    assert (job.returncode, "Traceback" in messages) == (0, False), messages
    assert visible("out") == ["long.mp4", "other.mp4", "short.mp4"]
    cli.run(*words, "-o", "local")
    remote, local = (list(map(planes, pictures(f"{name}/long.mp4"))) for name in ("out", "local"))
    assert (len(remote), remote == local) == (2400, True)
    assert "Verified 3 files" in cli.run("verify", "report.json").stdout


def test_waiting_for_workers_and_losing_the_scheduler_are_told(cluster):
    make_clip("in.mp4")
    with cli.start("enhance", "in.mp4", "-o", "out.mp4", "--scheduler", cluster.address) as job:
        assert "no workers yet" in job.stderr.readline()
        cluster.scheduler.send_signal(signal.SIGKILL)
        lines = job.stderr.readlines()
    assert (job.returncode, len(lines), "lost the scheduler" in lines[0]) == (1, 1, True), "".join(lines)
    assert visible(".") == ["in.mp4"]


def test_a_scheduler_that_does_not_answer_is_named():
    make_clip("in.mp4")
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        line = cli.refusal("enhance", "in.mp4", "-o", "out.mp4", "--scheduler", address, expect=1)
    assert f"no Dask scheduler answers at {address}" in line
