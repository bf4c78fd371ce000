"""Find this machine's webcams, and open one in the best mode it has."""

import errno
import os
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import av
from av.container import InputContainer

from lumalift.errors import LumaliftError
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.read.connection import nominal_rate

DRIVER = {"darwin": "avfoundation", "win32": "dshow"}.get(sys.platform, "v4l2")
_LINUX_CAMERAS = Path("/sys/class/video4linux")
_USUAL_SIZE, _USUAL_RATE = "1280x720", 30.0
_FULL_RATE = 0.98
"""29.97 counts as 30."""
_COMPRESSED = ("mjpeg", "h264", "hevc")
_FORMAT_NAMES = {"mjpg": "mjpeg", "yuyv": "yuyv422", "yuy2": "yuyv422", "uyvy": "uyvy422", "yu12": "yuv420p"}
"""Cameras' own names for their formats, as other tools show them."""
_PERMISSION = {
    "v4l2": "add your account to the video group (sudo usermod -aG video $USER) and log in again",
    "avfoundation": "allow your terminal under System Settings > Privacy & Security > Camera",
    "dshow": "allow desktop apps under Settings > Privacy & security > Camera",
}


class Camera(NamedTuple):
    number: int | None
    name: str
    device: str
    """What FFmpeg opens."""


def list_cameras() -> list[Camera]:
    devices = []
    with suppress(av.FFmpegError, ValueError):  # no camera at all is an error to some drivers
        devices = av.enumerate_input_devices(DRIVER)
    if DRIVER == "v4l2":
        names = _locked_linux_cameras() | {device.name: device.description for device in devices}
        numbered = ((re.fullmatch(r"/dev/video(\d+)", path), name) for path, name in names.items())
        return sorted(Camera(int(match[1]), name, match[0]) for match, name in numbered if match)
    videos = [
        d for d in devices if "video" in d.media_types and not d.description.startswith("Capture screen")
    ]
    form = "video={}" if DRIVER == "dshow" else "{}:none"
    return [Camera(number, d.description, form.format(d.name)) for number, d in enumerate(videos)]


def _locked_linux_cameras() -> dict[str, str]:
    """FFmpeg leaves out the cameras that it may not open. A camera's later nodes hold only metadata."""
    names = {}
    for node in _LINUX_CAMERAS.glob("video*"):
        with suppress(OSError):
            if int((node / "index").read_text()) == 0 and not os.access(
                f"/dev/{node.name}", os.R_OK | os.W_OK
            ):
                names[f"/dev/{node.name}"] = (node / "name").read_text(errors="replace").strip()
    return names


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
    remedy = f"the cameras are {choices}" if cameras else "check the name, or plug the camera in"
    raise LumaliftError(f"there is no camera or file called {wanted!r}; {remedy}")


def find_again(camera: Camera) -> Camera:
    """One that is plugged in again may get another number, and its own may go to another camera."""
    if camera.number is None:
        return camera
    namesakes = [other for other in list_cameras() if other.name == camera.name]
    if not namesakes:
        raise _explain(errno.ENOENT, camera, InputSettings())
    return next((other for other in namesakes if other.device == camera.device), namesakes[0])


def open_camera(camera: Camera, settings: InputSettings) -> InputContainer:
    """The first mode that gives the full rate, or else the fastest. Linux swaps a mode for its nearest."""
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
    options = options | {"fpsprobesize": "0"}
    return av.open(camera.device, "r", format=DRIVER, options=options, timeout=settings.timeout)


def _modes(settings: InputSettings) -> list[list[dict[str, str]]]:
    """Groups of modes to try. Later groups give up what the user did not ask for."""
    size = {"video_size": settings.camera_size or _USUAL_SIZE}
    rate = {"framerate": f"{settings.camera_fps or _USUAL_RATE:g}"}
    asked_size, asked_rate = size if settings.camera_size else {}, rate if settings.camera_fps else {}
    if settings.camera_format:
        formats = [_format_option(_FORMAT_NAMES.get(settings.camera_format, settings.camera_format))]
    else:
        formats = [_format_option("mjpeg"), {}] if DRIVER == "v4l2" else [{}]
    groups: list[list[dict[str, str]]] = []
    for shape in (size | rate, asked_size | rate, asked_size | asked_rate):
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
            0, "leave out --camera-size, --camera-fps and --camera-format, as it may lack that mode"
        )
    return LumaliftError(f"{name} does not start; {', or '.join(remedies) or 'plug it in again'}")
