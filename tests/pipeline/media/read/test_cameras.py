"""No camera is needed: a clip stands behind a driver that acts like a webcam's."""

import errno
import gc
import os
import sys
import threading
import time
from itertools import islice
from types import SimpleNamespace

import av
import pytest

from lumalift.errors import LumaliftError
from lumalift.pipeline.cli.cameras import cameras
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.jobs.record import record
from lumalift.pipeline.media import v4l2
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
    state.nodes, state.only_fps, state.size = {}, None, "64x48"
    real_open = av.open

    def fake_open(device, mode="r", format=None, options=None, **others):
        if format != devices.DRIVER:
            return real_open(device, mode, format=format, options=options, **others)
        state.opened.append((device, options))
        rate = state.rates.get(options.get("input_format"))
        if state.fault or rate is None or state.only_fps not in (None, options.get("framerate")):
            code = state.fault or errno.EINVAL
            raise av.OSError(code, os.strerror(code))
        is_mjpeg = options.get("input_format") == "mjpeg"
        coding = "-c:v mjpeg -pix_fmt yuvj422p" if is_mjpeg else "-c:v rawvideo -pix_fmt yuyv422"
        clip = tmp_path / f"{len(state.opened)}.avi"
        make_clip(clip, f"{coding} -s {state.size}", rate=rate, seconds=state.seconds)
        return real_open(str(clip))

    monkeypatch.setattr(devices, "DRIVER", "v4l2")
    monkeypatch.setattr(devices, "_LINUX_CAMERAS", tmp_path)
    monkeypatch.setattr(v4l2, "query", state.nodes.get)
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
        ("0", None, {"camera_format": "h264"}, "leave out.*camera_format"),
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


def plug_in(webcam, buses):
    """Cameras of one model, by their numbers. Each has a metadata node under the next number."""
    webcam.nodes.clear()
    for number, bus in buses.items():
        webcam.nodes[f"/dev/video{number}"] = v4l2.Node(True, bus)
        webcam.nodes[f"/dev/video{number + 1}"] = v4l2.Node(False, bus)
    webcam.devices = listed(*((path, "C920") for path in webcam.nodes))


def test_a_metadata_node_is_not_a_second_camera(webcam):
    plug_in(webcam, {0: "usb-1"})
    assert devices.list_cameras() == [devices.find_camera("C920")]
    with pytest.raises(LumaliftError, match="video1 is not a camera"):
        open_live("/dev/video1", InputSettings())


def test_of_two_cameras_with_one_name_the_same_one_is_waited_for(webcam):
    plug_in(webcam, {0: "usb-1", 2: "usb-2"})
    camera = devices.find_camera("0")
    for number in (0, 2):
        plug_in(webcam, {number: "usb-2"})
        with pytest.raises(LumaliftError, match="not connected"):
            devices.find_again(camera)
    plug_in(webcam, {0: "usb-2", 2: "usb-1"})
    assert devices.find_again(camera).device == "/dev/video2"


def test_the_only_camera_of_its_name_may_move_to_another_port(webcam):
    plug_in(webcam, {0: "usb-1"})
    camera = devices.find_camera("0")
    plug_in(webcam, {4: "usb-2"})
    assert devices.find_again(camera).device == "/dev/video4"


@pytest.mark.parametrize(("typed", "name"), [("GREY", "gray"), ("Y16 ", "gray16le"), ("RGB3", "rgb24")])
def test_formats_go_by_their_v4l2_names_too(webcam, typed, name):
    webcam.rates = {name: 30}
    devices.open_camera(devices.find_camera(""), InputSettings(camera_format=typed)).close()
    assert webcam.opened[-1][1]["input_format"] == name


def test_every_format_name_is_one_of_ffmpegs():
    for name in set(devices._FORMAT_NAMES.values()) - {"mjpeg"}:
        assert av.VideoFormat(name).name == name


def test_raw_video_is_bt601_at_any_size_and_recorded_as_such(webcam, tmp_path):
    webcam.rates, webcam.size, webcam.seconds = {"yuyv422": 2}, "1280x720", 1
    settings = {"camera_format": "yuyv", "camera_fps": 2}
    with watch("0", InputSettings(**settings)) as live:
        assert take(live)[0].frame.matrix == "bt601"
    record("0", [str(tmp_path / "out")], Config(stages=[], input=settings), threading.Event(), duration=0.5)
    with av.open(min((tmp_path / "out").iterdir())) as recording:
        assert next(recording.decode(video=0)).colorspace == 6


def test_reads_never_block_so_that_a_frozen_camera_is_noticed(webcam, tmp_path):
    devices.open_camera(devices.find_camera(""), InputSettings()).close()
    with av.open(
        make_clip(tmp_path / "a.mp4"), options={"fflags": webcam.opened[-1][1]["fflags"]}
    ) as container:
        assert container.flags & av.container.Flags.non_block.value


def test_windows_has_room_for_several_raw_frames(webcam, monkeypatch):
    monkeypatch.setattr(devices, "DRIVER", "dshow")
    devices.open_camera(devices.find_camera(""), InputSettings()).close()
    assert int(webcam.opened[-1][1]["rtbufsize"]) > 4 * 3840 * 2160 * 2


@pytest.mark.parametrize("rate", [25, 60])
def test_a_mac_camera_with_one_rate_needs_no_flag(webcam, monkeypatch, rate):
    monkeypatch.setattr(devices, "DRIVER", "avfoundation")
    webcam.rates, webcam.only_fps = {None: rate}, str(rate)
    with devices.open_camera(devices.find_camera(""), InputSettings()) as container:
        assert container.streams.video[0].average_rate == rate
    with pytest.raises(LumaliftError, match="leave out"):
        devices.open_camera(devices.find_camera(""), InputSettings(camera_fps=30))


def test_no_packet_outlives_its_container_after_a_stall(tmp_path):
    container = av.open(str(make_clip(tmp_path / "a.avi", "-c:v mjpeg -pix_fmt yuvj420p")))
    video = container.streams.video[0]
    packets = Connection(container, "cam", InputSettings(timeout=0.5), 0).packets(threading.Event())
    next(packets)
    time.sleep(0.5)
    with pytest.raises(LumaliftError, match="sent no video") as caught:
        next(packets)
    assert caught.tb  # which keeps the generator's variables alive
    assert not [each for each in gc.get_objects() if type(each) is av.Packet and each.stream is video]
    container.close()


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
    assert [camera[:3] for camera in devices.list_cameras()] == [(0, "Cam", device)]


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
