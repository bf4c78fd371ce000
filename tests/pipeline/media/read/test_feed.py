"""Streams, against a real RTSP server and a plain HTTP one."""

import threading
import time
import traceback
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from lumalift.errors import LumaliftError
from lumalift.pipeline.config.environment import expand
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.read.live import open_live
from support.clips import ffmpeg
from support.live import PATIENCE, MjpegCamera, free_port, take, wait_for, watch
from support.rtsp import RtspServer, camera

PASSWORD = 'p@ss:/w#r?d %+é"\\&='
UNHURRIED = InputSettings(timeout=30)


def until_jump(live):
    return wait_for(lambda: (latest := live.next(0.1)) and latest.jumped and latest)


@pytest.mark.parametrize("basic", [False, True], ids=["digest", "basic"])
def test_a_password_may_hold_any_character(monkeypatch, capfd, basic):
    monkeypatch.setenv("PW", PASSWORD)
    with RtspServer(login=("admin", PASSWORD), basic=basic) as server:
        for password in (PASSWORD, "${PW}"):
            with watch(expand(server.url(f"admin:{password}")), UNHURRIED) as live:
                assert take(live)[0].frame.width == 96
                assert live.status == "connected"
                assert live.description == f"rtsp://127.0.0.1:{server.port}: 96x64, 10 fps, h264"
    assert "admin" not in "".join(capfd.readouterr())


def test_a_wrong_login_or_path_says_so_and_shows_no_password():
    with RtspServer(login=("admin", "hunter2")) as server:
        for url, words in (
            (server.url("admin:hunter3"), "rejected the user name or password"),
            (server.url(), "wants a user name and password"),
            (server.url("admin:hunter2", "other"), "no stream at that path"),
        ):
            with pytest.raises(LumaliftError, match=words) as caught:
                open_live(url, UNHURRIED)
            assert "hunter" not in "".join(traceback.format_exception(caught.value))


def test_udp_transport():
    with RtspServer(udp_only=True) as server:
        with watch(server.url(), InputSettings(rtsp_transport="udp", timeout=30)) as live:
            assert [latest.frame.width for latest in take(live, 3)] == [96] * 3
        with watch(server.url(), InputSettings(rtsp_transport="tcp", timeout=30)) as live:
            assert (
                'over tcp; try config={"input": {"rtsp_transport": "udp"}} or http' in live.status
                and not live.connected
            )


def test_http_transport():
    settings = InputSettings(rtsp_transport="http", timeout=30)
    with RtspServer(login=("admin", "hunter2")) as server:
        with watch(server.url("admin:hunter2"), settings) as live:
            assert take(live)[0].frame.width == 96
        with pytest.raises(LumaliftError, match="rejected the user name or password"):
            open_live(server.url("admin:hunter3"), settings)


def test_a_wrong_password_for_the_http_tunnel_itself_ends_the_command():
    with MjpegCamera(login="a:b") as server, pytest.raises(LumaliftError, match="rejected the user name"):
        open_live(server.url("a:c").replace("http", "rtsp"), InputSettings(rtsp_transport="http", timeout=30))


def test_a_camera_that_refuses_the_http_tunnel_gets_a_hint(folder):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        url, settings = f"rtsp://127.0.0.1:{server.server_port}/live", InputSettings(rtsp_transport="http")
        with open_live(url, settings, warn=lambda _: None) as live:
            assert '"rtsp_transport": "tcp"}} or udp' in live.status
        server.shutdown()


def test_packets_that_do_not_decode_are_counted():
    with MjpegCamera() as server, watch(server.url(), UNHURRIED, max_latency=PATIENCE) as live:
        take(live)
        assert live.decode_errors == 0
        server.garbage = 3
        wait_for(lambda: server.garbage == 0)
        sent = len(server.sent_at)
        take(live, sent)
        assert (live.decode_errors, live.reconnects) == (3, 0)


def test_a_restart_at_another_size_is_survived():
    told = []
    with RtspServer() as server, watch(server.url(), UNHURRIED, warn=told.append) as live:
        before = take(live)[0].frame
        server.stop()
        wait_for(lambda: "refuses the connection" in live.status)
        assert live.status.startswith("reconnecting") and not live.connected
        server.start(camera(size=(128, 96)))
        after = until_jump(live).frame
        assert (before.width, after.width, live.reconnects) == (96, 128, 1)
        assert after.time > before.time
    assert "hung up" in told[0] and told[-1].endswith("again")


def test_a_stall_is_noticed_and_survived():
    told = []
    with RtspServer() as server, watch(server.url(), InputSettings(timeout=2), warn=told.append) as live:
        take(live)
        server.stall()
        wait_for(lambda: any("sent no video for 2 s" in message for message in told))
        server.resume()
        assert until_jump(live)


def test_a_camera_that_is_not_up_yet_is_waited_for():
    server = RtspServer()
    server.port = free_port()
    with watch(server.url(), UNHURRIED, warn=lambda _: None) as live:
        assert live.status.startswith("connecting") and live.next(0) is None
        with server:
            assert not take(live)[0].jumped
            assert live.reconnects == 0


def test_mjpeg_is_timed_by_arrival_and_may_change_size():
    with (
        MjpegCamera(rate=5, login=f"admin:{PASSWORD}") as server,
        watch(server.url(f"admin:{PASSWORD}"), UNHURRIED, max_latency=PATIENCE) as live,
    ):
        frames = take(live, 16)
        # At the 25 fps that FFmpeg makes up, this would be 0.6 s.
        assert frames[-1].frame.time - frames[0].frame.time > 1.5
        assert live.description.endswith("64x48, mjpeg")
        server.size = (32, 32)
        wait_for(lambda: take(live)[0].frame.width == 32)
        assert live.reconnects == 0


def test_a_password_changed_later_is_reported_and_retried():
    with (
        MjpegCamera(login="a:b") as server,
        watch(server.url("a:b"), UNHURRIED, warn=lambda _: None) as live,
    ):
        take(live)
        server.login = "a:c"
        server.hang_up()
        wait_for(lambda: "rejected the user name or password" in live.status)
        assert live.status.startswith("reconnecting")


def test_closing_ends_every_thread():
    before = set(threading.enumerate())
    with MjpegCamera() as server:
        with watch(server.url(), UNHURRIED) as live:
            take(live)
        wait_for(lambda: not any("lumalift" in each.name for each in set(threading.enumerate()) - before))


@pytest.mark.parametrize(("name", "options"), [("a.m3u8", "-g 10"), ("a.mp4", "-movflags +faststart")])
def test_video_that_downloads_faster_than_it_plays_is_paced(folder, name, options):
    ffmpeg("-f", "lavfi", "-i", "testsrc=s=64x48:r=10:d=4", *options.split(), name)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        began = time.monotonic()
        with watch(f"http://127.0.0.1:{server.server_port}/{name}", UNHURRIED, max_latency=PATIENCE) as live:
            frames = take(live, 20)
        server.shutdown()
    assert time.monotonic() - began > 1.5
    assert np.median(np.diff([each.frame.time for each in frames])) == pytest.approx(0.1)
