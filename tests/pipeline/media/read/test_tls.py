"""Encrypted streams, from loopback servers with a self-signed certificate."""

import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.address import Address
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media import network
from lumalift.pipeline.media.read.streams import open_stream
from support.clips import ffmpeg
from support.live import MjpegCamera, take, wait_for, watch
from support.rtsp import RtspServer
from support.tls import make_certificate, tls_proxy


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    return make_certificate(tmp_path_factory.mktemp("tls") / "camera.pem")


@contextmanager
def playlist_server(folder):
    ffmpeg("-f", "lavfi", "-i", "testsrc=s=64x48:r=10:d=4", "-g", "10", folder / "live.m3u8")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module", params=["mjpeg", "hls", "rtsps"])
def url(request, certificate):
    if request.param == "rtsps":
        with RtspServer() as server, tls_proxy(server.port, certificate) as port:
            yield f"rtsps://127.0.0.1:{port}/live"
    else:
        plain = MjpegCamera() if request.param == "mjpeg" else playlist_server(certificate.parent)
        with plain as server, tls_proxy(server.server_port, certificate) as port:
            yield f"https://127.0.0.1:{port}/" + ("video" if request.param == "mjpeg" else "live.m3u8")


def warnings_of(url, verify="auto"):
    told = []
    with watch(url, InputSettings(tls_verify=verify, timeout=30), warn=told.append) as live:
        assert not any("trying again" in message for message in told), told
        take(live)
    return told


def test_a_certificate_that_the_system_trusts(url, certificate, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    assert warnings_of(url, "on") == []


def test_a_named_certificate(url, certificate):
    assert warnings_of(url, str(certificate)) == []


def test_the_check_can_be_turned_off(url):
    assert warnings_of(url, False) == []


def test_a_self_signed_camera_at_a_private_address_gets_a_warning(url):
    (warning,) = warnings_of(url)
    assert "is not trusted (self" in warning and "connecting anyway" in warning


def test_an_untrusted_certificate_is_named_as_the_fault(url, tmp_path, monkeypatch):
    other = str(make_certificate(tmp_path / "other.pem"))
    monkeypatch.setattr(network, "_is_private", lambda _: False)
    for verify in ("auto", "on", other):
        with pytest.raises(LumaliftError, match=r"certificate of .* is not trusted.*input\.tls_verify"):
            warnings_of(url, verify)


def test_the_real_connection_is_checked_as_well_as_the_trial(url, monkeypatch):
    monkeypatch.setattr(network, "_handshake_fault", lambda *_: None)
    with pytest.raises(network.Unavailable):
        open_stream(Address.parse(url), InputSettings(timeout=30), pytest.fail)


def test_missing_segments_are_passed_over_and_show_no_password(certificate, tmp_path, capfd):
    with playlist_server(tmp_path) as server, tls_proxy(server.server_port, certificate) as port:
        playlist = tmp_path / "live.m3u8"
        gone = "#EXTINF:1,\ngone.ts\n" * 2
        playlist.write_text(playlist.read_text().replace("#EXTINF", gone + "#EXTINF", 1))
        assert warnings_of(f"https://a:hunter2@127.0.0.1:{port}/live.m3u8", str(certificate)) == []
    assert "hunter2" not in "".join(capfd.readouterr())


def test_a_trusted_certificate_of_another_host_is_refused(tmp_path):
    certificate = make_certificate(tmp_path / "a.pem", "127.0.0.2")
    with (
        MjpegCamera() as server,
        tls_proxy(server.server_port, certificate) as port,
        pytest.raises(LumaliftError, match="mismatch"),
    ):
        warnings_of(f"https://127.0.0.1:{port}/video", str(certificate))


def test_rtmps_is_checked_too(certificate):
    with (
        MjpegCamera() as server,
        tls_proxy(server.server_port, certificate) as port,
        pytest.raises(LumaliftError, match="not trusted"),
    ):
        warnings_of(f"rtmps://127.0.0.1:{port}/live", "on")


def test_the_warning_is_not_repeated_on_reconnecting(certificate):
    told = []
    with (
        MjpegCamera() as server,
        tls_proxy(server.server_port, certificate) as port,
        watch(f"https://127.0.0.1:{port}/video", InputSettings(timeout=30), warn=told.append) as live,
    ):
        take(live)
        server.hang_up()
        wait_for(lambda: live.reconnects)
    assert sum("not trusted" in message for message in told) == 1


def test_a_file_that_is_no_certificate(url, folder):
    (folder / "text.pem").write_text("words")
    for name in ("text.pem", "missing.pem"):
        with pytest.raises(ConfigError, match=f"{name} is no certificate"):
            warnings_of(url, name)


def test_what_counts_as_private():
    private = [
        "192.168.1.9:322",
        "10.0.0.1",
        "[fd00::1]:443",
        "[::1]",
        "gate",
        "Gate.LOCAL",
        "gate.home.arpa",
    ]
    public = ["8.8.8.8", "[2001:4860::1]", "camera.example", "local.example:443"]
    hosts = {text: Address.parse(f"https://{text}/").host_and_port[0] for text in private + public}
    assert [text for text, host in hosts.items() if network._is_private(host)] == private
