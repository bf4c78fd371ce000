"""No camera is needed: a clip stands behind a driver that acts like a webcam's."""

import errno
import os
import sys
import threading
from itertools import islice
from types import SimpleNamespace

import av
import pytest

from lumalift.errors import LumaliftError
from lumalift.pipeline.cli.cameras import cameras
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.read import cameras as devices
from lumalift.pipeline.media.read.connection import Connection
from lumalift.pipeline.media.read.live import open_live
from support.cli import refusal
from support.clips import make_clip
from support.live import take, wait_for, watch

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs FFmpeg's V4L2 driver")


def listed(*pairs, kind="video"):
    return [SimpleNamespace(name=name, description=words, media_types=[kind]) for name, words in pairs]


@pytest.fixture
def webcam(monkeypatch, tmp_path):
    """`rates` is what each format manages; None is the camera's own choice."""
    state = SimpleNamespace(rates={"mjpeg": 30, None: 10}, fault=None, opened=[], seconds=2)
    state.devices = listed(("/dev/video2", "Desk Cam"), ("/dev/video0", "Lid Cam"))
    real_open = av.open

    def fake_open(device, mode="r", format=None, options=None, **others):
        if format != devices.DRIVER:
            return real_open(device, mode, format=format, options=options, **others)
        state.opened.append((device, options))
        rate = state.rates.get(options.get("input_format"))
        if state.fault or rate is None:
            code = state.fault or errno.EINVAL
            raise av.OSError(code, os.strerror(code))
        is_mjpeg = options.get("input_format") == "mjpeg"
        coding = "-c:v mjpeg -pix_fmt yuvj422p" if is_mjpeg else "-c:v rawvideo -pix_fmt yuyv422"
        clip = make_clip(tmp_path / f"{len(state.opened)}.avi", coding, rate=rate, seconds=state.seconds)
        return real_open(str(clip))

    monkeypatch.setattr(devices, "DRIVER", "v4l2")
    monkeypatch.setattr(devices, "_LINUX_CAMERAS", tmp_path)
    monkeypatch.setattr(av, "enumerate_input_devices", lambda _: state.devices)
    monkeypatch.setattr(av, "open", fake_open)
    return state


@pytest.mark.parametrize(
    ("source", "device"),
    [("", "/dev/video0"), ("2", "/dev/video2"), ("desk", "/dev/video2"), ("/dev/video9", "/dev/video9")],
)
def test_a_camera_is_chosen_by_number_name_or_path(webcam, source, device):
    webcam.rates = {None: 30}
    with watch(source, InputSettings(camera_size="64x48")) as live:
        frame = take(live)[0].frame
        assert live.description.endswith(": 64x48, 30 fps, yuyv422")
    assert webcam.opened[-1][0] == device
    assert (frame.width, frame.height, frame.model) == (64, 48, "yuv")


@pytest.mark.parametrize(
    ("rates", "settings", "chosen"),
    [
        ({"mjpeg": 30, None: 30}, {}, "mjpeg"),
        ({"mjpeg": 15, None: 30}, {}, None),
        ({None: 10}, {}, None),
        ({"mjpeg": 30, None: 10}, {"camera_fps": 60}, "mjpeg"),
        ({"mjpeg": 30, "yuyv422": 5}, {"camera_format": "YUYV"}, "yuyv422"),
    ],
)
def test_mjpeg_is_preferred_where_it_gives_the_full_rate(webcam, rates, settings, chosen):
    webcam.rates = rates
    devices.open_camera(devices.find_camera(""), InputSettings(**settings)).close()
    assert webcam.opened[-1][1].get("input_format") == chosen
    assert webcam.opened[-1][1]["video_size"] == "1280x720"


@pytest.mark.parametrize(
    ("source", "fault", "settings", "words"),
    [
        ("0", errno.EBUSY, {}, "Lid Cam is busy; close the program"),
        ("0", errno.EACCES, {}, "no permission.*video group"),
        ("0", None, {"camera_format": "h264"}, "leave out.*--camera-format"),
        ("cam", None, {}, r"several cameras.*0 \(Lid Cam\), 2 \(Desk Cam\)"),
        ("7", None, {}, "no camera or file called '7'; the cameras are 0"),
    ],
)
def test_each_fault_has_its_own_remedy(webcam, source, fault, settings, words):
    webcam.fault = fault
    with pytest.raises(LumaliftError, match=words):
        open_live(source, InputSettings(**settings))


def test_an_unplugged_camera_is_waited_for_and_found_under_its_new_number(webcam):
    webcam.seconds = 0.3
    with watch("", InputSettings(camera_size="64x48"), warn=lambda _: None) as live:
        take(live)
        webcam.devices = listed(("/dev/video2", "Desk Cam"))
        wait_for(lambda: "Lid Cam is not connected" in live.status)
        webcam.devices += listed(("/dev/video4", "Lid Cam"))
        wait_for(lambda: webcam.opened[-1][0] == "/dev/video4" and live.connected)
    assert "/dev/video2" not in [device for device, _ in webcam.opened]


def test_reads_that_find_no_frame_yet_are_repeated_until_the_timeout(tmp_path):
    class Polled:
        def __init__(self, container):
            self._container, self._packets = container, islice(container.demux(), 3)

        def __getattr__(self, name):
            return getattr(self._container, name)

        def demux(self):
            yield from islice(self._packets, 1)
            raise av.BlockingIOError(errno.EAGAIN, "not yet")

    container = Polled(av.open(str(make_clip(tmp_path / "a.avi", "-c:v mjpeg -pix_fmt yuvj420p"))))
    got = []
    with pytest.raises(LumaliftError, match="sent no video for 2 s"):
        got.extend(Connection(container, "cam", InputSettings(timeout=2), 0).packets(threading.Event()))
    container.close()
    assert len(got) == 3


def test_the_list_includes_cameras_that_may_not_be_opened(webcam, tmp_path, capsys):
    for node, index in (("video80", 0), ("video81", 1)):
        (tmp_path / node).mkdir()
        (tmp_path / node / "index").write_text(f"{index}\n")
        (tmp_path / node / "name").write_text("Locked\x1b Cam\n")
    cameras()
    assert capsys.readouterr().out.splitlines() == [
        "0  Lid Cam  (/dev/video0)",
        "2  Desk Cam  (/dev/video2)",
        r"80  Locked\x1b Cam  (/dev/video80)",
    ]


@pytest.mark.parametrize(("driver", "device"), [("dshow", "video=id"), ("avfoundation", "id:none")])
def test_other_systems_list_only_cameras(webcam, monkeypatch, driver, device):
    monkeypatch.setattr(devices, "DRIVER", driver)
    webcam.devices = listed(("m", "Mic"), kind="audio") + listed(("id", "Cam"), ("1", "Capture screen 0"))
    assert devices.list_cameras() == [(0, "Cam", device)]


@on_linux
@pytest.mark.parametrize(
    ("device", "words"), [("/dev/null", "not a camera"), ("/dev/video999", "not connected")]
)
def test_the_real_driver(folder, device, words):
    assert words in refusal("record", device, "-o", "out", expect=1)
    assert not list(folder.iterdir())


def test_with_no_camera(folder):
    if devices.list_cameras():
        pytest.skip("this machine has a camera")
    for command in (["cameras"], ["record", "-o", "out"]):
        assert "no camera was found; plug one in" in refusal(*command, expect=1)
