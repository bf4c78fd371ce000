"""A stand-in for pyvirtualcam takes the frames."""

import struct
import sys
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

from lumalift.errors import LumaliftError
from lumalift.pipeline.media import v4l2
from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.write.virtual_camera import VirtualCamera
from lumalift.stages.frame import Frame, Orientation


@pytest.fixture
def device(monkeypatch):
    state = SimpleNamespace(sent=[], closed=False, size=None, fault=None)

    def open_camera(width, height, fps, *, fmt):
        if state.fault:
            raise state.fault
        state.size, state.fps = (width, height), fps
        return SimpleNamespace(
            device="loop", send=state.sent.append, close=lambda: setattr(state, "closed", True)
        )

    library = SimpleNamespace(Camera=open_camera, PixelFormat=SimpleNamespace(I420="I420"))
    monkeypatch.setitem(sys.modules, "pyvirtualcam", library)
    monkeypatch.setattr(v4l2, "_ioctl", lambda _, __, argument: setattr(state, "request", argument))
    return state


def red(width, height):
    return Frame(tuple(np.full((height, width), value, np.uint8) for value in (255, 0, 0)), "rgb")


def send(*frames, info=None):
    with VirtualCamera(warn=lambda _: None) as camera:
        camera.open(frames[0].format, info or VideoInfo())
        for frame in frames:
            camera.write(frame)


def test_frames_go_out_as_limited_range_i420_at_the_first_size(device):
    send(red(65, 48), red(128, 96))
    assert (device.size, device.closed, len(device.sent)) == ((64, 48), True, 2)
    for data in device.sent:
        assert np.array_equal(data, np.repeat([81, 90, 240], [64 * 48, 32 * 24, 32 * 24]))


def test_rotation_and_pixel_aspect_are_applied(device):
    send(replace(red(64, 48), orientation=Orientation(transpose=True), pixel_aspect=0.5))
    assert device.size == (96, 64)


def test_a_missing_driver_says_what_to_install(device):
    device.fault = RuntimeError("no device")
    with pytest.raises(LumaliftError, match=r"driver is missing.*(v4l2loopback|OBS)"):
        send(red(8, 8))


def test_on_linux_the_advice_also_frees_a_driver_that_was_used_before(device, monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    device.fault = RuntimeError("Device /dev/video1 is not a video output device.")
    with pytest.raises(LumaliftError, match="modprobe -r v4l2loopback; sudo modprobe v4l2loopback"):
        send(red(8, 8))


def test_a_lack_of_permission_is_passed_on(device):
    device.fault = RuntimeError("Could not access /dev/video1 due to missing permissions.")
    with pytest.raises(LumaliftError, match=r"no permission.*video group"):
        send(red(8, 8))


def test_the_rate_is_the_sources(device):
    send(red(8, 8), info=VideoInfo(rate=Fraction(25, 2)))
    assert device.fps == 12.5
    assert struct.unpack_from("II", device.request, 12) == (2, 25)


def test_a_missing_library_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvirtualcam", None)
    with pytest.raises(LumaliftError, match=r"needs pyvirtualcam.*\[virtual-camera]"):
        VirtualCamera()


def test_hdr_is_tone_mapped(device):
    dim = Frame((np.full((8, 8), round(0.2997 * 65535), np.uint16),) * 3, "rgb", 16, transfer="pq")  # 10 nits
    send(dim)
    assert device.sent[0][0] == pytest.approx(16 + 219 * (10 / 203) ** (1 / 2.4), abs=1)
