"""`record` with receivers that misbehave, and what its outputs keep."""

import re
import signal
import socket
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from lumalift.pipeline.media.read.files import open_source
from support.cli import refusal, run, start
from support.clips import make_clip, opened, pictures, planes, tracks
from support.live import PATIENCE, free_port, readable_frames, wait_for
from support.rtsp import RtspServer
from support.tls import make_certificate, tls_proxy

QUICK = ("-s", "gamma", "--speed", "ultrafast")
HEAVY = {"options": "-vf noise=alls=80:allf=t -preset ultrafast", "size": "480x360"}
"""Without loss this is 2 MB a second, which soon fills the buffers of a socket."""


@contextmanager
def receiver(serve):
    """Yields a loopback port and the connections made to it, each of which `serve` is given in a thread."""
    connections = []

    def attend(connection):
        with suppress(OSError):
            serve(connection)

    def accept():
        with suppress(OSError):
            while True:
                connections.append(server.accept()[0])
                threading.Thread(target=attend, args=connections[-1:], daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=accept, daemon=True).start()
        try:
            yield server.getsockname()[1], connections
        finally:
            for connection in (server, *connections):
                with suppress(OSError), connection:
                    connection.shutdown(socket.SHUT_RDWR)


def silent(_):
    pass


def hang_up(connection):
    connection.recv(4096)
    connection.close()


def slow(connection):
    while connection.recv(65536):
        time.sleep(0.2)


def save(connection):
    with Path("got.ts").open("ab", buffering=0) as file:
        while data := connection.recv(65536):
            file.write(data)


@contextmanager
def recording(*arguments):
    with start("record", *arguments, *QUICK) as process:
        try:
            yield process
        finally:
            process.kill()


def read_until(process, words):
    for line in process.stderr:
        if words in line:
            return
    pytest.fail(f"it ended without saying {words!r}")


def terminate(process):
    process.terminate()
    messages = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 0, messages
    return messages


def counts(messages):
    """For each output, the frames that it got and those that it missed."""
    found = re.findall(r"(\d+) frames to \S+(?: \(it missed (\d+)\))?", messages)
    return [(int(frames), int(missed or 0)) for frames, missed in found]


@pytest.mark.parametrize(
    ("scheme", "serve", "words"),
    [
        ("rtsp", hang_up, "hung up"),
        ("rtmp", hang_up, "hung up"),
        ("http", hang_up, "hung up"),
        ("rtsp", silent, "does not answer"),
        ("rtmp", silent, "does not answer"),
        ("tcp", silent, "has stopped reading"),
    ],
)
def test_a_receiver_that_fails_is_tried_again(folder, scheme, serve, words):
    make_clip("a.mp4", **(HEAVY if scheme == "tcp" else {}))
    with (
        receiver(serve) as (port, connections),
        recording("a.mp4", "-o", f"{scheme}://127.0.0.1:{port}/app/key", "--crf", 0) as process,
    ):
        read_until(process, words)
        wait_for(lambda: len(connections) >= 2)
        assert counts(terminate(process))[0][1] > 0


def test_an_address_that_listens_times_out_and_serves_a_later_client(folder):
    make_clip("a.mp4", sound=True)
    port = free_port()

    def connect():
        with suppress(ConnectionRefusedError):
            return socket.create_connection(("127.0.0.1", port), PATIENCE)

    with recording("a.mp4", "-o", f"tcp://127.0.0.1:{port}?listen=1") as process:
        read_until(process, "does not answer")
        with wait_for(connect) as connection, connection.makefile("rb") as stream:
            Path("got.ts").write_bytes(stream.read(188 * 150))
        terminate(process)
    assert tracks("got.ts") == [("video", "h264"), ("audio", "aac")]
    assert len(pictures("got.ts")) >= 5


def test_the_duration_ends_a_wait_for_a_client(folder):
    make_clip("a.mp4")
    url = f"tcp://127.0.0.1:{free_port()}?listen=1"
    assert "no frame was recorded" in run("record", "a.mp4", "-o", url, "--duration", 1, expect=1).stderr


def test_receivers_that_are_dead_silent_or_slow_cost_the_recording_no_frame(folder):
    make_clip("a.mp4", **HEAVY, rate=5)
    with (
        receiver(silent) as (silent_port, _),
        receiver(slow) as (slow_port, _),
        receiver(save) as (good_port, _),
    ):
        urls = [f"tcp://127.0.0.1:{port}" for port in (good_port, free_port(), slow_port)]
        urls.append(f"rtsp://127.0.0.1:{silent_port}/")
        outputs = [word for url in ("out", *urls) for word in ("-o", url)]
        messages = run("record", "a.mp4", *outputs, *QUICK, "--crf", 0, "--duration", 10).stderr
    on_disk, good, dead, too_slow, unanswered = counts(messages)
    assert on_disk == good == (50, 0)
    assert dead == unanswered == (0, 50)
    assert sum(too_slow) == 50 and min(too_slow) > 0
    assert "dropped: 0" in messages and "cannot keep up" not in messages
    (file,) = Path("out").iterdir()
    assert readable_frames(file) == 50
    assert [planes(p) for p in pictures("got.ts")] == [planes(p) for p in pictures(file)]


def test_a_wrong_password_for_a_receiver_does_not_end_the_recording(folder):
    make_clip("a.mp4")
    with (
        RtspServer("rtph264depay name=depay0 ! fakesink", login=("admin", "right"), record=True) as server,
        recording("a.mp4", "-o", "out", "-o", server.url("admin:wrong")) as process,
    ):
        read_until(process, "rejected the user name or password")
        on_disk, sent = counts(terminate(process))
    assert on_disk[0] > 0 == sent[0]


@pytest.mark.parametrize("scheme", ["https", "rtmps"])
@pytest.mark.parametrize("verify", ["auto", "on", "off", "own.pem"])
def test_a_receiver_with_a_self_signed_certificate(folder, scheme, verify):
    make_clip("a.mp4")
    with receiver(save) as (plain, _), tls_proxy(plain, make_certificate(Path("own.pem").resolve())) as port:
        arguments = "a.mp4", "-o", f"{scheme}://127.0.0.1:{port}/app/key", "--tls-verify", verify, "-q"
        if verify == "on":
            assert "is not trusted" in refusal("record", *arguments, expect=1)
            return
        with recording(*arguments) as process:
            first = wait_for(lambda: Path("got.ts").exists() and Path("got.ts").read_bytes())
            assert ("connecting anyway" in terminate(process)) == (verify == "auto")
    assert first.startswith({"https": b"POST /app/key", "rtmps": b"\x03"}[scheme])


def test_a_codec_that_the_protocol_cannot_carry_is_named(folder):
    make_clip("a.mp4")
    line = refusal("record", "a.mp4", "-o", f"rtmp://127.0.0.1:{free_port()}/a/b", "--codec", "ffv1", "-q")
    assert line.endswith("rtmp cannot carry ffv1 video; use --codec h264")


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="needs Linux")
@pytest.mark.parametrize("scheme", ["rtsp", "tcp"])
def test_the_sending_process_shows_no_password_and_ends_with_its_parent(folder, scheme):
    make_clip("a.mp4")
    with receiver(silent) as (port, connections):
        with recording("a.mp4", "-o", f"{scheme}://admin:hunter2@127.0.0.1:{port}/") as process:
            connection = wait_for(lambda: connections)[0]
            lists = Path(f"/proc/{process.pid}/task").glob("*/children")
            (child,) = (number for path in lists for number in path.read_text().split())
            assert b"hunter2" not in Path(f"/proc/{child}/cmdline").read_bytes()
            process.send_signal(signal.SIGKILL)
        connection.settimeout(PATIENCE)
        while connection.recv(65536):  # until the child has gone
            pass


@pytest.mark.parametrize(
    ("flags", "recorded", "streamed"),
    [([], ("hevc", 18), ("h264", 18)), (["--sdr"], ("h264", 1), ("h264", 1))],
)
def test_the_codec_and_transfer_of_an_hlg_stream(folder, flags, recorded, streamed):
    hlg = "-vf setparams=color_trc=arib-std-b67:colorspace=bt2020nc -c:v libx264 -g 5 -pix_fmt yuv420p10le"
    stream = make_clip("a.ts", hlg, size="64x64", seconds=8).read_bytes()
    with (
        receiver(lambda connection: connection.sendall(stream)) as (camera, _),
        receiver(save) as (port, _),
        recording(
            f"tcp://127.0.0.1:{camera}", "-o", "out", "-o", f"tcp://127.0.0.1:{port}", *flags
        ) as process,
    ):
        wait_for(lambda: Path("got.ts").exists() and readable_frames("got.ts"))
        terminate(process)
    for path, expected in ((min(Path("out").glob("*.mp4")), recorded), ("got.ts", streamed)):
        with opened(path) as container:
            assert (container.streams.video[0].codec_context.name, pictures(path)[0].color_trc) == expected


@pytest.mark.parametrize("codec", ["h264", "hevc"])
def test_an_hdr10_stream_keeps_its_tags_and_mastering_data(folder, codec):
    display = "G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50)"
    colours = "-vf setparams=color_primaries=bt2020:color_trc=smpte2084 -colorspace bt2020nc"
    hdr = f"-c:v libx264 -g 5 -x264-params mastering-display={display}:cll=900,300 -pix_fmt yuv420p10le"
    stream = make_clip("a.ts", f"{colours} {hdr}", size="64x64", seconds=8).read_bytes()
    with (
        receiver(lambda connection: connection.sendall(stream)) as (camera, _),
        receiver(save) as (port, _),
        recording(
            f"tcp://127.0.0.1:{camera}", "-o", "out", "-o", f"tcp://127.0.0.1:{port}", "--codec", codec
        ) as process,
    ):
        wait_for(lambda: Path("got.ts").exists() and readable_frames("got.ts"))
        terminate(process)
    for path in (min(Path("out").iterdir()), "got.ts"):
        first = pictures(path)[0]
        assert first.format.name == "yuv420p10le"
        assert (first.colorspace, first.color_primaries, first.color_trc) == (9, 9, 16)
        with open_source(path) as source:
            assert source.info.light_level == (900, 300)
            points, *nits = source.info.mastering_display
        assert (*points[:2], *nits) == pytest.approx((0.68, 0.32, 0.005, 1000), abs=1e-3)
