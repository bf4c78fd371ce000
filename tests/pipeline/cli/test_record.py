import re
import signal
import socket
import subprocess
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import pytest

from support.cli import refusal, run, start
from support.clips import make_clip, opened, pictures, planes, rgb, times, tracks
from support.live import PATIENCE, MjpegCamera, free_port, readable_frames, wait_for
from support.rtsp import RtspServer, camera

QUICK = ("-s", "gamma", "--speed", "ultrafast", "--timeout", 30)


def files(pattern="*.mp4"):
    return sorted(Path("out").glob(pattern))


def frames_on_disk():
    return sum(map(readable_frames, files()))


@contextmanager
def recording(source, *more, output="out"):
    with start("record", source, "-o", output, *QUICK, *more) as process:
        try:
            yield process
        finally:
            process.kill()


def finish(process, number=signal.SIGTERM, expect=0):
    process.send_signal(number)
    out, messages = process.communicate(timeout=PATIENCE)
    assert process.returncode == expect and "Traceback" not in messages, messages
    return out, messages


def tally(messages):
    """The frames written and dropped."""
    return tuple(map(int, re.search(r"Wrote (\d+) frames.*dropped: (\d+)", messages).groups()))


def test_a_file_is_enhanced_into_segments_named_by_their_time(folder):
    make_clip("a.mp4", "-vf lutyuv=y=16+val/5", sound=True)
    began = datetime.now().replace(microsecond=0)
    result = run("record", "a.mp4", "-o", "out", "-s", "he", "--segment", 1, "--duration", 2.5)
    assert result.stdout.split() == list(map(str, files()))
    assert "Recording a.mp4: 64x48, 10 fps, aac sound" in result.stderr
    written, dropped = tally(result.stderr)
    assert frames_on_disk() == written
    assert max(25 - dropped, 15) <= written <= 25  # a busy machine may lose one keyframe interval
    assert max(map(readable_frames, files())) == 10
    assert began <= datetime.strptime(files()[0].name, "%Y-%m-%d_%H-%M-%S.mp4") <= datetime.now()
    assert rgb(pictures(files()[0])[0]).mean() > 2 * rgb(pictures("a.mp4")[0]).mean()


@pytest.mark.parametrize(("sound", "kept_as"), [("pcmu", "flac"), ("aac", "aac")])
def test_an_rtsp_camera_with_its_sound_and_its_original(folder, sound, kept_as):
    password = "hunter2 @/#?%"
    with RtspServer(camera(sound=sound, encoding="bframes=2"), login=("admin", password)) as server:
        Path("c.yaml").write_text(f"input: {server.url('admin:${PW}')}\noutput: out\nstages: []")
        flags = ("--segment", 2, "--duration", 4, "--keep-original", "--crf", 0, "--timeout", 30)
        result = run("record", "-c", "c.yaml", *flags, env={"PW": password})
    assert {tuple(tracks(file)) for file in files()} == {(("video", "h264"), ("audio", "aac"))}
    assert tracks(files("*.mkv")[0]) == [("video", "h264"), ("audio", kept_as)]
    enhanced, original = (
        [planes(p) for file in files(kind) for p in pictures(file)] for kind in ("*.mp4", "*.mkv")
    )
    assert len(enhanced) == tally(result.stderr)[0]
    assert all(picture in original for picture in enhanced)
    with opened(files()[0]) as container:
        assert max(abs(sound.to_ndarray()).max() for sound in container.decode(audio=0)) > 0.5
    everything = (result.stdout + result.stderr).encode() + b"".join(file.read_bytes() for file in files("*"))
    assert b"hunter2" not in everything and b"admin" not in everything


def test_recording_goes_on_after_a_restart(folder):
    with RtspServer() as server, recording(server.url()) as process:
        wait_for(frames_on_disk)
        server.stop()
        server.start(camera(size=(128, 96)))
        wait_for(lambda: len(files()) == 2 and readable_frames(files()[1]))
        _, messages = finish(process)
    assert [pictures(file)[0].width for file in files()] == [96, 128]
    assert "reconnects: 1" in messages and "128x96" in messages


@pytest.mark.parametrize(("number", "code"), [(signal.SIGTERM, 0), (signal.SIGINT, 130)])
def test_a_signal_closes_cleanly_and_a_camera_without_timestamps_plays_in_real_time(folder, number, code):
    with MjpegCamera(rate=5) as server, recording(server.url(), "--keep-original") as process:
        wait_for(lambda: frames_on_disk() >= 15)
        _, messages = finish(process, number, code)
    with opened(files()[0]) as container:
        assert container.streams.video[0].frames == tally(messages)[0]
    for file in files("*"):
        # Medians, because a busy machine delays a few frames and then delivers them together.
        assert np.median(np.diff(times(file))) == pytest.approx(np.median(np.diff(server.sent_at)), rel=0.1)


def test_sigkill_leaves_files_that_play(folder):
    with RtspServer(camera(sound="pcma")) as server, recording(server.url(), "--keep-original") as process:
        seen = wait_for(lambda: (count := frames_on_disk()) >= 20 and count)
        finish(process, signal.SIGKILL, -signal.SIGKILL)
    assert len(pictures(files()[0])) >= seen
    assert len(pictures(files("*.mkv")[0])) >= seen - 10


def test_running_out_of_room_stops_with_one_line(folder):
    resource = pytest.importorskip("resource")
    make_clip("a.mp4", "-vf noise=alls=50:allf=t")
    line = refusal(
        *("record", "a.mp4", "-o", "out", *QUICK, "--crf", 0, "-q"),
        expect=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)),
    )
    assert line.startswith("error: cannot write out")
    with opened(files()[0]) as container:
        assert len(list(container.decode(video=0))) >= 4


def test_a_camera_that_never_answers_fails_once_the_duration_is_over(folder):
    result = run(
        "record", f"rtsp://u:hunter2@127.0.0.1:{free_port()}/", "-o", "out", "--duration", 0.5, expect=1
    )
    assert "no frame was recorded" in result.stderr and "refuses the connection" in result.stderr
    assert "hunter2" not in result.stderr and not files("*")


def test_a_missing_login_is_named(folder):
    with MjpegCamera(login="a:b") as server:
        line = refusal("record", server.url(), "-o", "out", expect=1)
    assert line.startswith(f"error: http://127.0.0.1:{server.server_port} wants a user name and password")


def test_sigterm_does_not_wait_for_a_silent_camera(folder):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(PATIENCE)
        url = f"rtsp://127.0.0.1:{server.getsockname()[1]}/"
        with recording(url, "--timeout", 3600) as process, server.accept()[0]:
            assert tally(finish(process)[1]) == (0, 0)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("a.mp4", "name a folder with -o"),
        ("a.mp4 -o b.mp4", "recordings go in a folder"),
        ("a.mp4 -o out --segment 0", "--segment must be a number of at least"),
        ("a.mp4 -o out --duration nan", "--duration: give seconds"),
        ("a.mp4 -o out --bitrate 4", "such as 800k or 4M"),
        ("a.mp4 -o out --codec h265x", "no video encoder"),
        ("0 -o out --camera-size big", "such as 1280x720"),
        ("- -o out", "a pipe cannot be a live source"),
        ("admin:hunter2@127.0.0.1/live -o out", "such as rtsp://"),
        ("a.mp4 -o admin:hunter2@127.0.0.1/live", "such as rtsp://"),
        ("ftp://admin:hunter2@127.0.0.1/ -o out", "cannot read ftp addresses"),
        ("a.mp4 -o ftp://admin:hunter2@127.0.0.1/", "cannot send to ftp addresses"),
        ("a.mp4 -o tcp://127.0.0.1:1 --keep-original", "needs a folder"),
    ],
)
def test_wrong_usage(folder, arguments, words):
    make_clip("a.mp4")
    line = refusal("record", *arguments.split())
    assert words in line and "hunter2" not in line
    assert [path.name for path in folder.iterdir()] == ["a.mp4"]


def test_a_stream_output_reconnects_when_its_receiver_hangs_up(folder):
    make_clip("a.mov", "-c:a pcm_mulaw -ar 8000", sound=True)
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(PATIENCE)
        with recording("a.mov", output=f"tcp://127.0.0.1:{server.getsockname()[1]}") as process:
            for name in ("first.ts", "second.ts"):
                with server.accept()[0] as connection, connection.makefile("rb") as stream:
                    Path(name).write_bytes(stream.read(188 * 150))
                assert tracks(name) == [("video", "h264"), ("audio", "aac")]
                assert len(pictures(name)) >= 5
            assert "trying again" in finish(process)[1]


def test_publishing_to_an_rtsp_server_with_a_login(folder):
    make_clip("a.mp4")
    launch = "rtph264depay name=depay0 ! video/x-h264,stream-format=byte-stream ! "
    launch += "filesink location=got.h264 buffer-mode=unbuffered"
    with RtspServer(launch, login=("admin", "hunter2@/"), record=True) as server:
        line = refusal("record", "a.mp4", "-o", server.url("admin:hunter3"), "-q", expect=1)
        assert "rejected the user name or password" in line
        with recording("a.mp4", output=server.url("admin:hunter2@/")) as process:
            wait_for(lambda: readable_frames("got.h264") >= 10)
            assert "hunter2" not in "".join(finish(process))
    assert pictures("got.h264")[0].width == 64


def test_publishing_over_rtmp_waits_for_the_receiver(folder):
    make_clip("a.mp4", sound=True)
    url = f"rtmp://127.0.0.1:{free_port()}/app/s3cretkey"
    with recording("a.mp4", output=url) as process:
        wait_for(lambda: "refuses the connection" in process.stderr.readline())
        receive = [imageio_ffmpeg.get_ffmpeg_exe(), "-nostdin", "-v", "error", "-listen", "1", "-i", url]
        subprocess.run([*receive, "-t", "1", "-c", "copy", "got.mkv"], check=True, timeout=PATIENCE)
        assert "s3cretkey" not in finish(process)[1]
    assert tracks("got.mkv") == [("video", "h264"), ("audio", "aac")]
    assert len(pictures("got.mkv")) >= 5


def test_look_ahead_is_a_stated_delay(folder):
    make_clip("a.mp4")
    result = run("record", "a.mp4", "-o", "out", "-s", "denoise:lookahead=3", "--duration", 1)
    assert result.stderr.count("delays the picture by 3 frames") == 1
    assert frames_on_disk() == tally(result.stderr)[0] > 0
