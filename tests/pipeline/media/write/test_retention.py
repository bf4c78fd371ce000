"""Retention deletes what it is asked to, and nothing else."""

import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import cv2
import numpy as np
import pytest

from lumalift import LumaliftError
from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.jobs.record import recording_sinks
from lumalift.pipeline.media.info import VideoInfo
from lumalift.stages.frame import Frame
from support import cli, clips
from support.live import wait_for
from support.serve import Served

DAY = 86_400


def noise(number):
    return Frame(
        (np.random.default_rng(number).integers(0, 256, (96, 128), np.uint8),), "gray", time=number / 10
    )


def recording(folder="out", camera="gate", on_file=lambda _: None, **settings):
    config = load_config({"record": {"segment": 0.5} | settings, "output": {"speed": "ultrafast"}})
    return recording_sinks(Path(folder), camera, config, on_file)


def record(segments, each_frame=lambda _: None, **options):
    """The files that were finished, oldest first."""
    files = []
    with recording(on_file=files.append, **options) as (sink,), sink:
        sink.open(noise(0).format, VideoInfo())
        for number in range(5 * segments):
            each_frame(number)
            sink.write(noise(number))
    return files


def age(path, days):
    os.utime(path, (time.time() - days * DAY,) * 2, follow_symlinks=False)


def sweep(**settings):
    with recording(**settings):
        return set(Path("out").iterdir())


def test_the_oldest_go_first_and_only_when_asked(folder):
    files = record(4)
    for days, path in zip((9, 6, 8, 1), files, strict=True):
        age(path, days)
    assert sweep() == set(files)
    assert sweep(keep_days=7) == {files[1], files[3]}
    assert sweep(keep_gb=1.5 * files[3].stat().st_size / 1e9) == {files[3]}


def test_the_size_holds_while_recording(folder):
    size = record(1, folder="trial")[0].stat().st_size
    files = record(8, keep_gb=2.9 * size / 1e9)
    assert set(Path("out").iterdir()) == set(files[-2:])


def test_nothing_else_is_ever_deleted(folder):
    own, renamed, copied, linked, nested = record(5)
    (other,) = record(1, camera="porch")
    renamed.rename("out/evidence.mp4")
    copied.rename("out/2020-01-01_00-00-00.mp4")
    linked.symlink_to(linked.rename(linked.name).absolute())
    Path("out/2020-01-02_00-00-00.mp4").mkdir()
    nested = nested.rename(f"out/2020-01-02_00-00-00.mp4/{nested.name}")
    clips.make_clip("out/2020-01-03_00-00-00.mp4")
    before = set(Path("out").iterdir())
    for path in before:
        age(path, 100)
    assert sweep(keep_days=1, keep_gb=1e-9) == before - {own}
    assert all(path.exists() for path in (other, linked, nested))


def test_a_file_that_is_being_written_stays(folder):
    with recording() as (sink,), sink:
        sink.open(noise(0).format, VideoInfo())
        sink.write(noise(0))
        (growing,) = Path("out").iterdir()
        age(growing, 5)
        assert sweep(keep_days=1, keep_gb=1e-9) == {growing}
    assert sweep(keep_gb=1e-9) == set()


@pytest.fixture
def small_disk(folder):
    Path("out").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=400k", "tmpfs", folder / "out"]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True, check=False).returncode:
        pytest.skip("this user cannot mount a small disk")
    yield
    subprocess.run(["umount", "--lazy", folder / "out"], check=True)


def fill_disk(leaving=0):
    with Path("out/other").open("ab") as other:
        other.write(bytes(max(shutil.disk_usage("out").free - leaving, 0)))


def test_a_full_disk_stops_a_recording_unless_retention_is_set(small_disk, caplog):
    with pytest.raises(LumaliftError, match="the disk is full"):
        record(20)
    assert shutil.disk_usage("out").free < 60_000

    def another_program_takes_the_rest(number):
        if number == 52:
            fill_disk()

    files = record(20, another_program_takes_the_rest, keep_days=30)
    assert len(files) >= 19
    assert clips.pictures(files[-1])
    assert Path("out/other").exists()
    assert caplog.text.count("nearly full") == 1


def test_nothing_goes_when_that_could_not_make_room(small_disk, caplog):
    with recording() as (sink,), sink:
        sink.open(noise(0).format, VideoInfo())
        sink.write(noise(0))
    fill_disk()
    before = set(Path("out").iterdir())
    assert sweep(keep_days=30) == before
    assert caplog.messages == [
        "other files fill the disk of out; "
        "the newest recordings stay, so free some space or recording will stop"
    ]


def test_a_program_that_takes_all_the_room_it_gets_leaves_the_newest(small_disk):
    files = record(6)
    for _ in files:
        fill_disk(leaving=20_000)
        sweep(keep_days=30)
    with pytest.raises(LumaliftError, match="the disk is full"):
        record(6, lambda _: fill_disk(), keep_days=30)
    left = [path for path in files if path.exists()]
    assert left == files[-len(left) :] != files
    assert sum(path.stat().st_size for path in left) >= shutil.disk_usage("out").total / 10


def test_served_cameras_that_share_a_disk_lose_its_oldest_files(small_disk):
    def recorded(camera, *days):
        files = record(len(days), folder=f"out/{camera}", camera=camera)
        for path, each in zip(files, days, strict=True):
            age(path, each)
        return files

    def away(camera, **limit):
        return {"input": "missing.png", "record": {"path": f"out/{camera}"} | limit}

    kept = recorded("quiet", 1) + recorded("unlimited", 9)
    oldest, newer = recorded("busy", 5, 4)
    cv2.imwrite("grey.png", np.full((64, 96), 64, np.uint8))
    quiet = {"input": "grey.png", "stages": [], "record": {"path": "out/quiet", "keep_days": 30}}
    with Served(Path.cwd(), {"quiet": quiet}) as served:
        served.until("quiet", state="live")
        served.write({"quiet": quiet, "busy": away("busy", keep_days=30), "unlimited": away("unlimited")})
        # Stopped, so that it cannot be the first to notice.
        os.kill(busy := served.until("busy", state="down")["pid"], signal.SIGSTOP)
        try:
            fill_disk(leaving=36_000)
            wait_for(lambda: not oldest.exists())
        finally:
            os.kill(busy, signal.SIGCONT)
        assert all(path.exists() for path in [*kept, newer])


def test_the_command_keeps_to_the_config(folder):
    clips.make_clip("in.mp4")
    Path("gate.yaml").write_text("record: {path: out, segment: 500ms}")
    for old in cli.run("record", "in.mp4", "-c", "gate.yaml", "--duration", 1).stdout.split():
        age(old, 3)
    new = cli.run("record", "in.mp4", "-c", "gate.yaml", "--duration", 0.5, "--keep-days", 2).stdout.split()
    assert list(map(str, Path("out").iterdir())) == new != []
    assert "needs a folder" in cli.refusal("record", "in.mp4", "-o", "udp://127.0.0.1:9", "--keep-gb", 1)
