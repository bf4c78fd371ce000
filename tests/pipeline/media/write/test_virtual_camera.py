"""There is no driver to test with, so a stand-in for pyvirtualcam takes the frames."""

import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from lumalift.errors import LumaliftError
from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.write.virtual_camera import VirtualCamera
from lumalift.stages.frame import Frame, Orientation


@pytest.fixture
def device(monkeypatch):
    state = SimpleNamespace(sent=[], closed=False, size=None, fault=None)

    def open_camera(width, height, fps, *, fmt):
        if state.fault:
            raise state.fault
        state.size = width, height
        return SimpleNamespace(send=state.sent.append, close=lambda: setattr(state, "closed", True))

    library = SimpleNamespace(Camera=open_camera, PixelFormat=SimpleNamespace(I420="I420"))
    monkeypatch.setitem(sys.modules, "pyvirtualcam", library)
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


def test_a_missing_library_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvirtualcam", None)
    with pytest.raises(LumaliftError, match="pip install pyvirtualcam"):
        VirtualCamera()
