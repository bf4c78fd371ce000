"""Offer frames to video-call apps as a camera, through the optional pyvirtualcam."""

import sys
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from lumalift.errors import LumaliftError
from lumalift.pipeline.media import v4l2
from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.pixels import Converter, PixelFormat, upright_format
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.media.write.canvas import Canvas
from lumalift.pipeline.messages import Warn, log_warning
from lumalift.pipeline.wording import setting
from lumalift.stages.frame import Format, Frame
from lumalift.stages.image.hdr import to_sdr

_LAYOUT = PixelFormat("yuv", 8, "420")
_DRIVER_HELP = {
    # Some versions of the driver take only one writer each time that they are loaded.
    "linux": "install v4l2loopback, close the apps that use it, and run: sudo modprobe -r v4l2loopback; "
    "sudo modprobe v4l2loopback exclusive_caps=1 card_label=lumalift",
    "darwin": "install OBS Studio, start and stop its virtual camera once, then close it",
    "win32": "install OBS Studio, and stop its own virtual camera",
}


class VirtualCamera(Sink):
    """The device keeps the size of the first frame, as apps cannot follow a change."""

    name = "the virtual camera"
    max_latency = 0.0

    def __init__(self, warn: Warn = log_warning) -> None:
        try:
            self._library = import_module("pyvirtualcam")
        except ImportError:
            raise LumaliftError(
                f"{setting('virtual_camera')} needs pyvirtualcam; "
                'install lumalift again with its extra, as in: uv tool install ".[virtual-camera]"'
            ) from None
        self._warn, self._converter = warn, Converter()
        self._device: Any = None

    def open(self, format: Format, info: VideoInfo) -> None:
        if self._device is not None:
            return
        width, height = _even_size(format)
        try:
            self._device = self._library.Camera(
                width, height, float(info.rate), fmt=self._library.PixelFormat.I420
            )
        except RuntimeError as error:
            if "permission" in str(error):  # pyvirtualcam has one type for every fault
                raise LumaliftError(f"no permission to use {self.name}; {v4l2.JOIN_VIDEO_GROUP}") from error
            remedy = _DRIVER_HELP.get(sys.platform, _DRIVER_HELP["linux"])
            raise LumaliftError(f"the virtual camera's driver is missing or in use; {remedy}") from error
        v4l2.announce_rate(self._device.device, info.rate)  # pyvirtualcam does so only on other systems
        self._canvas = Canvas(Format(width, height, "yuv", full_range=False), _LAYOUT, "bt601", self._warn)

    def write(self, frame: Frame) -> None:
        # The drivers pass on no tags, and apps take their video for limited-range BT.601.
        size, frame = _even_size(frame.format), self._converter.upright(to_sdr(replace(frame, alpha=None)))
        frame = self._converter.convert(frame, _LAYOUT, full_range=False, matrix="bt601", size=size)
        self._device.send(np.concatenate([plane.ravel() for plane in self._canvas.fit(frame).planes]))
        self.frames += 1

    def close(self) -> None:
        device, self._device = self._device, None
        if device is not None:
            device.close()


def _even_size(format: Format) -> tuple[int, int]:
    width, height = (max(side // 2 * 2, 2) for side in upright_format(format).display_size)
    return width, height
