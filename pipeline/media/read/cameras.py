"""Find this machine's webcams, and open one in the best mode it has."""

import errno
import os
import re
import sys
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import av
from av.container import InputContainer

from lumalift.errors import LumaliftError
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media import v4l2
from lumalift.pipeline.media.info import UNSPECIFIED
from lumalift.pipeline.media.network import Unavailable
from lumalift.pipeline.media.read.connection import nominal_rate
from lumalift.pipeline.wording import setting

DRIVER = {"darwin": "avfoundation", "win32": "dshow"}.get(sys.platform, "v4l2")
_LINUX_CAMERAS = Path("/sys/class/video4linux")
_USUAL_SIZE, _USUAL_RATE = "1280x720", 30.0
_FULL_RATE = 0.98
"""29.97 counts as 30."""
_NEED_KEYFRAME = ("h264", "hevc")
_COMPRESSED = ("mjpeg", *_NEED_KEYFRAME)
_BT601 = 6
"""FFmpeg's code for that matrix."""
_FORMAT_NAMES = {
    "mjpg": "mjpeg",
    "jpeg": "mjpeg",
    "yuyv": "yuyv422",
    "yuy2": "yuyv422",
    "uyvy": "uyvy422",
    "yu12": "yuv420p",
    "yv12": "yuv420p",
    "i420": "yuv420p",
    "422p": "yuv422p",
    "grey": "gray",
    "y800": "gray",
    "y16": "gray16le",
    "z16": "gray16le",
    "rgb3": "rgb24",
    "bgr3": "bgr24",
    "rgbp": "rgb565le",
    "rgbo": "rgb555le",
    "xr24": "bgr0",
    "ar24": "bgra",
    "ba81": "bayer_bggr8",
    "gbrg": "bayer_gbrg8",
    "grbg": "bayer_grbg8",
    "rggb": "bayer_rggb8",
}
"""FFmpeg's names for the four-letter codes that v4l2-ctl and other tools show."""
_OTHER_RATES = ("25", "60", "50", "24", "20", "15")
"""macOS opens a camera only at a rate that it has."""
_NONBLOCK = 4
"""AVFMT_FLAG_NONBLOCK, which has no name as an option. Without it, reading a frozen camera never returns."""
_DSHOW_BUFFER = 128 << 20
"""Bytes: several raw 4K frames. FFmpeg's default holds less than one at 1080p."""
_PERMISSION = {
    "v4l2": v4l2.JOIN_VIDEO_GROUP,
    "avfoundation": "allow your terminal under System Settings > Privacy & Security > Camera",
    "dshow": "allow desktop apps under Settings > Privacy & security > Camera",
}


class Camera(NamedTuple):
    number: int | None
    name: str
    device: str
    """What FFmpeg opens."""
    place: str = ""
    """Tells it from others of its name, even after it has been unplugged."""
    has_namesake: bool = False


def list_cameras() -> list[Camera]:
    devices = []
    with suppress(av.FFmpegError, ValueError):  # no camera at all is an error to some drivers
        devices = av.enumerate_input_devices(DRIVER)
    if DRIVER == "v4l2":
        names = _locked_linux_cameras() | {device.name: device.description for device in devices}
        found = sorted(camera for path, name in names.items() if (camera := _linux_camera(path, name)))
    else:
        videos = [
            d for d in devices if "video" in d.media_types and not d.description.startswith("Capture screen")
        ]
        form = "video={}" if DRIVER == "dshow" else "{}:none"
        found = [Camera(n, d.description, form.format(d.name), d.name) for n, d in enumerate(videos)]
    count = Counter(camera.name for camera in found)
    return [camera._replace(has_namesake=count[camera.name] > 1) for camera in found]


def _linux_camera(path: str, name: str) -> Camera | None:
    """None for a camera's metadata node, which FFmpeg lists too."""
    match = re.fullmatch(r"/dev/video(\d+)", path)
    if not match:
        return None
    node = v4l2.query(path)
    if node is None:  # it is locked, which opening it will say
        return Camera(int(match[1]), name, path, path)
    place = f"{node.bus} {_linux_attribute(path, 'index')}"  # a laptop's infrared camera shares the bus
    return Camera(int(match[1]), name, path, place) if node.has_video else None


def _linux_attribute(path: str, name: str) -> str:
    with suppress(OSError):
        return (_LINUX_CAMERAS / Path(path).name / name).read_text(errors="replace").strip()
    return ""


def _locked_linux_cameras() -> dict[str, str]:
    """FFmpeg leaves out the cameras that it may not open. A camera's later nodes hold only metadata."""
    paths = (f"/dev/{node.name}" for node in _LINUX_CAMERAS.glob("video*"))
    return {
        path: _linux_attribute(path, "name")
        for path in paths
        if _linux_attribute(path, "index") == "0" and not os.access(path, os.R_OK | os.W_OK)
    }


def no_camera() -> LumaliftError:
    return LumaliftError("no camera was found; plug one in, or name a stream URL or a video file instead")


def find_camera(wanted: str) -> Camera:
    """By number, device path, name or part of a name. An empty text means the first."""
    if wanted.startswith("/dev/"):
        return Camera(None, wanted, wanted)
    cameras = list_cameras()
    if wanted.isdecimal():
        found = [camera for camera in cameras if camera.number == int(wanted)]
    else:
        found = [camera for camera in cameras if wanted.casefold() in camera.name.casefold()]
        found = [camera for camera in found if wanted.casefold() == camera.name.casefold()] or found
    if len(found) == 1 or (found and not wanted):
        return found[0]
    if not cameras and (not wanted or wanted.isdecimal()):
        raise no_camera()
    choices = ", ".join(f"{camera.number} ({camera.name})" for camera in found or cameras)
    if found:
        raise LumaliftError(f"several cameras match {wanted!r}; choose by number: {choices}")
    if Path(wanted).is_dir():
        raise LumaliftError(f"{wanted} is a folder; name a video in it")
    remedy = f"the cameras are {choices}" if cameras else "check the name, or plug the camera in"
    raise LumaliftError(f"there is no camera or file called {wanted!r}; {remedy}")


def find_again(camera: Camera) -> Camera:
    """One that is plugged in again may get another number, and its own may go to another camera.

    A camera that was the only one of its name may also move to another port.
    """
    if camera.number is None:
        return camera
    namesakes = [other for other in list_cameras() if other.name == camera.name]
    found = [other for other in namesakes if other.place == camera.place]
    if not (found or camera.has_namesake):
        found = namesakes
    if not found:
        raise _explain(errno.ENOENT, camera, InputSettings())
    return next((other for other in found if other.device == camera.device), found[0])


def open_camera(camera: Camera, settings: InputSettings) -> InputContainer:
    """The first mode that gives the full rate, or else the fastest. Linux swaps a mode for its nearest."""
    if (node := v4l2.query(camera.device)) and not node.has_video:
        raise _explain(errno.ENODEV, camera, settings)
    wanted, refusal = (settings.camera_fps or _USUAL_RATE) * _FULL_RATE, None
    slower: list[tuple[float, dict[str, str]]] = []
    for modes in _modes(settings):
        for options in modes:
            try:
                container = _open(camera, options, settings)
            except av.FFmpegError as error:
                refusal = error
                continue
            rate = float(nominal_rate(container.streams.video[0]) or wanted)
            if rate >= wanted:
                return container
            container.close()
            slower.append((rate, options))
        if slower:
            try:
                return _open(camera, max(slower, key=lambda tried: tried[0])[1], settings)
            except av.FFmpegError as error:
                refusal = error
                break
    raise _explain(refusal.errno if refusal else None, camera, settings)


def _open(camera: Camera, options: dict[str, str], settings: InputSettings) -> InputContainer:
    options = options | {"fpsprobesize": "0", "fflags": f"+{_NONBLOCK}"}
    if DRIVER == "dshow":
        options["rtbufsize"] = str(_DSHOW_BUFFER)
    if DRIVER == "v4l2" and options.get("input_format") not in _NEED_KEYFRAME:
        options["fflags"] += "+nobuffer"  # FFmpeg would free an unread first frame after the driver's buffers
    try:
        container = av.open(camera.device, "r", format=DRIVER, options=options, timeout=settings.timeout)
    except av.ExitError:
        raise Unavailable(f"the camera {camera.name} sent no video for {settings.timeout:g} s") from None
    context = container.streams.video[0].codec_context
    if DRIVER == "v4l2" and _is_raw_yuv(context) and context.colorspace == UNSPECIFIED:
        context.colorspace = _BT601  # V4L2's default for webcams, whatever the size
    return container


def _is_raw_yuv(context: av.VideoCodecContext) -> bool:
    pixels = context.format if context.name == "rawvideo" else None
    return pixels is not None and not pixels.is_rgb and len(pixels.components) > 1


def _modes(settings: InputSettings) -> list[list[dict[str, str]]]:
    """Groups of modes to try. Later groups give up what the user did not ask for."""
    size = {"video_size": settings.camera_size or _USUAL_SIZE}
    rate = {"framerate": f"{settings.camera_fps or _USUAL_RATE:g}"}
    asked_size, asked_rate = size if settings.camera_size else {}, rate if settings.camera_fps else {}
    if settings.camera_format:
        name = settings.camera_format.strip()  # "Y16 " ends in a space
        formats = [_format_option(_FORMAT_NAMES.get(name, name))]
    else:
        formats = [_format_option("mjpeg"), {}] if DRIVER == "v4l2" else [{}]
    shapes = [size | rate, asked_size | rate, asked_size | asked_rate]
    if DRIVER == "avfoundation" and not asked_rate:
        shapes += [each | {"framerate": other} for other in _OTHER_RATES for each in (size, asked_size)]
    groups: list[list[dict[str, str]]] = []
    for shape in shapes:
        if (group := [shape | option for option in formats]) not in groups:
            groups.append(group)
    return groups


def _format_option(name: str) -> dict[str, str]:
    """DirectShow and AVFoundation choose a compressed format by themselves, when the rate needs one."""
    if DRIVER == "v4l2":
        return {"input_format": name}
    return {} if name in _COMPRESSED else {"pixel_format": name}


def _explain(code: int | None, camera: Camera, settings: InputSettings) -> LumaliftError:
    name, busy = f"the camera {camera.name}", "close the program that is using it"
    if code in (errno.ENOENT, errno.ENXIO):
        return LumaliftError(f"{name} is not connected; plug it in, or see `lumalift cameras`")
    if code in (errno.EACCES, errno.EPERM):
        return LumaliftError(f"no permission to use {name}; {_PERMISSION[DRIVER]}")
    if code == errno.EBUSY:
        return LumaliftError(f"{name} is busy; {busy}")
    if code in (errno.ENOTTY, errno.ENODEV, errno.EISDIR):
        return LumaliftError(f"{camera.name} is not a camera; see `lumalift cameras`")
    if code == errno.ENOSPC:
        return LumaliftError(f"USB has no bandwidth left for {name}; use another port or a smaller size")
    remedies = [] if DRIVER == "v4l2" else [busy, _PERMISSION[DRIVER]]  # these give one code for every fault
    if settings.camera_size or settings.camera_fps or settings.camera_format:
        remedies.insert(
            0,
            f"leave out {setting('input.camera_size')}, {setting('input.camera_fps')} "
            f"and {setting('input.camera_format')}, as it may lack that mode",
        )
    return LumaliftError(f"{name} does not start; {', or '.join(remedies) or 'plug it in again'}")
