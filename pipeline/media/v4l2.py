"""The two requests to Linux's camera drivers that FFmpeg and pyvirtualcam do not make for us."""

import os
import struct
import sys
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

JOIN_VIDEO_GROUP = "add your account to the video group (sudo usermod -aG video $USER) and log in again"

# From linux/videodev2.h.
_QUERY_CAPABILITIES, _CAPABILITIES = 0x80685600, struct.Struct("48x 32s 8x I 12x")
_SET_PARAMETERS, _PARAMETERS = 0xC0CC5616, struct.Struct("I 8x I I 184x")
_CAPTURES_VIDEO = 1
_OUTPUT_BUFFERS = 2


class Node(NamedTuple):
    """One of a camera's files in /dev. A USB webcam has a second one, which holds only metadata."""

    has_video: bool
    bus: str
    """Where the camera is plugged in."""


def query(device: str) -> Node | None:
    """None if the device cannot be asked."""
    try:
        bus, device_caps = _CAPABILITIES.unpack(
            _ioctl(device, _QUERY_CAPABILITIES, bytes(_CAPABILITIES.size))
        )
    except OSError:
        return None
    return Node(bool(device_caps & _CAPTURES_VIDEO), os.fsdecode(bus.partition(b"\0")[0]))


def announce_rate(device: str, rate: Fraction) -> None:
    """Sets the rate that a loopback device tells apps. Frames get through at any rate, even if this fails."""
    rate = rate.limit_denominator(1001)
    with suppress(OSError):
        _ioctl(device, _SET_PARAMETERS, _PARAMETERS.pack(_OUTPUT_BUFFERS, rate.denominator, rate.numerator))


def _ioctl(device: str, request: int, argument: bytes) -> bytes:
    if sys.platform != "linux":
        raise OSError("only Linux has V4L2")
    import fcntl

    descriptor = os.open(device, os.O_RDWR | os.O_NONBLOCK)
    try:
        return fcntl.ioctl(descriptor, request, argument)
    finally:
        os.close(descriptor)
