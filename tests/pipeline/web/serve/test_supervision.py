"""Cameras, processes, viewers and disks that fail, and a file that is edited."""

import io
import os
import re
import shutil
import signal
from pathlib import Path

import av
import cv2
import numpy as np
import pytest

from support.clips import ffmpeg
from support.live import readable_frames, wait_for
from support.preview import decoded
from support.rtsp import RtspServer, camera
from support.serve import Pull, Served

pytestmark = pytest.mark.skipif(not Path("/proc/self").exists(), reason="they watch processes through /proc")


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def wait_for_more(served, name, *pulls):
    """Until the camera is live, and the pulls have got some more of it."""
    frames = served.until(name, state="live")["frames"]
    sizes = [pull.size for pull in pulls]
    wait_for(lambda: served.health(name)["frames"] > frames + 5)
    wait_for(lambda: all(pull.size > size + 2000 for pull, size in zip(pulls, sizes, strict=True)))


def test_viewers_outlast_a_reconnect_and_a_crash(folder, grey):
    with (
        RtspServer(camera(sound="pcmu")) as server,
        Served(folder, {"gate": {"input": server.url()}, "card": {"input": grey}}) as served,
    ):
        bystander = served.until("card", state="live")["pid"]
        served.until("gate", state="live")
        with (
            Pull(served, "/cameras/gate/stream.ts") as h264,
            Pull(served, "/cameras/gate/stream.mjpg") as mjpeg,
        ):
            wait_for_more(served, "gate", h264, mjpeg)
            server.stop()
            served.until("gate", state="down", brightness=None)
            assert served.get("/cameras/gate/snapshot.jpg").status == 503
            server.start(camera((128, 96), sound="pcmu"))
            wait_for_more(served, "gate", h264, mjpeg)
            os.kill(served.until("gate", reconnects=1)["pid"], signal.SIGKILL)
            served.until("gate", restarts=1)
            wait_for_more(served, "gate", h264, mjpeg)
        served.until("card", pid=bystander, restarts=0, state="live")
        assert re.search(
            r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d gate: its process died \(Killed\)", served.log, re.M
        )

    with av.open(io.BytesIO(h264.data)) as pulled:
        packets = [packet for packet in pulled.demux() if packet.size][:-2]  # the end is cut off
        assert not any(packet.is_corrupt for packet in packets)
        for track in pulled.streams:
            assert np.diff([packet.pts for packet in packets if packet.stream is track]).min() > 0
        frames = [frame for packet in packets if packet.stream.type == "video" for frame in packet.decode()]
    assert (frames[0].width, frames[-1].width) == (96, 128)
    assert frames[-1].time - frames[0].time == pytest.approx(h264.pieces[-1][1] - h264.pieces[0][1], abs=5)


def test_a_hung_process_and_a_stalled_viewer_cost_the_others_nothing(folder, grey):
    cv2.imwrite("noise.png", np.random.default_rng(0).integers(0, 256, (240, 320, 3), np.uint8))
    with Served(folder, {"noise": {"input": "noise.png", "stages": []}, "card": {"input": grey}}) as served:
        served.until("noise", state="live")
        hung = served.until("card", state="live")["pid"]
        route = "/cameras/noise/stream.mjpg"
        with served.stalled_viewer(route), Pull(served, route, keep=False) as steady:
            served.until("noise", viewers=2)
            os.kill(hung, signal.SIGSTOP)
            wait_for(lambda: steady.size > 2_000_000)
            served.until("noise", viewers=1)
            wait_for_more(served, "noise", steady)
        served.until("card", restarts=1, state="live")
        assert not is_running(hung) and "card: its process hangs" in served.log


def test_an_edit_restarts_only_the_cameras_that_changed(folder, grey):
    plain = {"input": grey, "stages": []}
    with Served(folder, {"same": plain, "edited": plain, "removed": plain}) as served:
        pids = {name: served.until(name, state="live")["pid"] for name in served.health()}
        with (
            Pull(served, "/cameras/edited/stream.ts") as stays,
            Pull(served, "/cameras/removed/stream.ts") as ends,
        ):
            served.write({"same": plain | {"strength": "much"}})
            wait_for(lambda: "run on as they were" in served.log)
            assert "line 6: strength must be" in served.log
            assert {name: each["pid"] for name, each in served.health().items()} == pids

            served.write({"added": plain, "same": plain, "edited": {"input": grey, "stages": ["gamma"]}})
            served.until("added", state="live")
            wait_for_more(served, "edited", stays)
            wait_for(lambda: ends.has_ended)
        assert list(served.health()) == ["added", "same", "edited"]
        assert decoded(served.get("/cameras/edited/snapshot.jpg").body).mean() == pytest.approx(128, abs=2)
        assert [name for name, pid in pids.items() if is_running(pid)] == ["same"]


@pytest.mark.parametrize(
    ("number", "code"), [(signal.SIGTERM, 0), (signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)]
)
def test_cameras_finish_their_files_and_end_with_the_server(folder, grey, number, code):
    with Served(folder, {"card": {"input": grey, "record": "kept"}}) as served:
        pid = served.until("card", state="live")["pid"]
        with Pull(served, "/cameras/card/stream.ts"):
            wait_for(lambda: any(map(readable_frames, Path("kept").iterdir())))
            served.process.send_signal(number)
            assert served.process.wait() == code
        wait_for(lambda: not is_running(pid))
    (file,) = Path("kept").iterdir()
    with av.open(str(file)) as recording:
        assert recording.streams.video[0].frames > 0  # only a finished file states its length
    ffmpeg("-xerror", "-i", file, "-f", "null", "-")


def patched(source):
    """The environment in which a camera's process first runs this."""
    Path("patch").mkdir()
    start = "from lumalift.pipeline.web.serve import outputs, worker"
    Path("patch/sitecustomize.py").write_text(f"import sys\nif '-c' in sys.orig_argv: {start}; {source}")
    return {"PYTHONPATH": str(Path("patch").absolute())}


def test_a_missing_input_and_a_failing_recording_are_retried(folder, grey):
    Path("kept").touch()
    cameras = {"card": {"input": "late.png", "record": {"path": "kept/card", "segment": 0.3}}}
    with Served(folder, cameras, patched("outputs._RETRY_SECONDS = outputs._STEADY_SECONDS = 0.5")) as served:
        assert "late.png" in served.until("card", state="down")["problem"]
        shutil.move(grey, "late.png")
        for attempt in ("at the start", "later"):
            problem = wait_for(lambda: served.until("card", state="live")["problem"])
            assert "kept" in problem and f"card: {problem}" in served.log
            assert served.get("/cameras/card/snapshot.jpg").status == 200
            Path("kept").unlink()
            Path("kept/card").mkdir(parents=True)
            wait_for(lambda: any(map(readable_frames, Path("kept/card").iterdir())))
            served.until("card", problem=None, restarts=0)
            shutil.move("kept", attempt)
            Path("kept").touch()


def test_a_new_viewer_waits_for_a_process_that_is_starting_again(folder, grey):
    with Served(folder, {"card": {"input": grey, "stages": []}}, patched("worker.time.sleep(2)")) as served:
        os.kill(served.until("card", state="live")["pid"], signal.SIGKILL)
        served.until("card", state="restarting")
        assert served.get("/cameras/card/snapshot.jpg").status == 200


def test_a_process_that_reports_but_gives_no_frame_is_restarted(folder, grey):
    stuck = patched("worker._STUCK_SECONDS = 0; worker.Worker._on_frame = lambda *_: worker.time.sleep(999)")
    with Served(folder, {"card": {"input": {"path": grey, "timeout": 0.5}}}, stuck) as served:
        wait_for(lambda: "card: its process hangs" in served.log)
