"""Offer frames to video-call apps as a camera, through the optional pyvirtualcam."""

import sys
from dataclasses import replace
from importlib import import_module
from typing import Any, Self

import numpy as np

from lumalift.errors import LumaliftError
from lumalift.pipeline.media.write.canvas import Canvas
from lumalift.pipeline.messages import Warn, log_warning
from lumalift.pipeline.media.pixels import Converter, PixelFormat
from lumalift.stages.frame import Frame

_LAYOUT = PixelFormat("yuv", 8, "420")
_DRIVER_HELP = {
    "linux": "install v4l2loopback and run: sudo modprobe v4l2loopback exclusive_caps=1 card_label=lumalift",
    "darwin": "install OBS Studio, start and stop its virtual camera once, then close it",
    "win32": "install OBS Studio, and stop its own virtual camera",
}


class VirtualCamera:
    """The device opens with the first frame and keeps that size, as apps cannot follow a change."""

    def __init__(self, rate: float = 30.0, warn: Warn = log_warning) -> None:
        try:
            self._library = import_module("pyvirtualcam")
        except ImportError:
            raise LumaliftError(
                "--virtual-camera needs pyvirtualcam; install it with: pip install pyvirtualcam"
            ) from None
        self._rate, self._warn = float(rate), warn
        self._converter = Converter()
        self._open: tuple[Any, Canvas] | None = None

    @property
    def device(self) -> str | None:
        return str(self._open[0].device) if self._open else None

    def write(self, frame: Frame) -> None:
        frame = self._as_displayed(frame)
        camera, canvas = self._open = self._open or self._start(frame)
        camera.send(np.concatenate([plane.ravel() for plane in canvas.fit(frame).planes]))

    def _as_displayed(self, frame: Frame) -> Frame:
        """The drivers pass on no tags, and apps take their video for limited-range BT.601."""
        frame = self._converter.upright(replace(frame, alpha=None))
        width, height = (
            max(side // 2 * 2, 2) for side in (round(frame.width * frame.pixel_aspect), frame.height)
        )
        return self._converter.convert(frame, _LAYOUT, full_range=False, matrix="bt601", size=(width, height))

    def _start(self, first: Frame) -> tuple[Any, Canvas]:
        library = self._library
        try:
            camera = library.Camera(first.width, first.height, self._rate, fmt=library.PixelFormat.I420)
        except RuntimeError as error:
            remedy = _DRIVER_HELP.get(sys.platform, _DRIVER_HELP["linux"])
            raise LumaliftError(f"the virtual camera's driver is missing or in use; {remedy}") from error
        return camera, Canvas(first, _LAYOUT, "bt601", self._warn)

    def close(self) -> None:
        if self._open:
            self._open[0].close()
        self._open = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
