"""Single pictures, as RGB or grey at their own depth. The content decides which library reads one."""

import os
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

import av
from av.container import InputContainer
from av.video.stream import VideoStream

from lumalift.errors import LumaliftError
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.read.opening import file_bytes, open_container
from lumalift.pipeline.media.read.signatures import kind_of
from lumalift.pipeline.media.read.stills.ffmpeg import first_picture
from lumalift.pipeline.messages import Warn, log_warning
from lumalift.pipeline.wording import setting
from lumalift.stages.frame import Frame, Orientation

DAMAGED = "the picture is damaged or cut short; part of it may be missing"
_JPEG_SUFFIXES = {".jpg", ".jpeg", ".jpe", ".jfif", ".mpo"}
_STILL_OR_MOVING = ("jpeg_pipe", "gif", "fits")
"""Formats that do not say whether more pictures follow. A recorder's motion JPEG begins like a photo."""


def holds_still(container: InputContainer, path: str) -> bool:
    """Whether a file that FFmpeg has opened is a single picture."""
    name = container.format.name
    if not Path(path).is_file():
        return False
    if name in _STILL_OR_MOVING and not (name == "jpeg_pipe" and Path(path).suffix.lower() in _JPEG_SUFFIXES):
        scout, stream = open_container(path)
        with scout, suppress(av.FFmpegError):
            return sum(1 for packet in islice(scout.demux(stream), 2) if packet.size) == 1
        return False
    return name in ("image2", "jpeg_mpf") or name.endswith("_pipe")


def survey(path: str) -> tuple[bool, int]:
    """Whether a file is a single picture, and the pixels in a frame of it, from its header."""
    kind = kind_of(path)
    if kind == "animated webp":
        return False, 0
    if kind == "tiff":
        from lumalift.pipeline.media.read.stills.tiff import tiff_size

        width, height = tiff_size(path)
    elif kind == "heif":
        from lumalift.pipeline.media.read.stills.heif import heif_size

        width, height = heif_size(path)
    else:
        container, stream = open_container(path)
        with container:
            return holds_still(container, path), stream.codec_context.width * stream.codec_context.height
    return True, width * height


def read_still(path: str | os.PathLike[str]) -> Frame:
    """A picture, or the first frame of a video. Its EXIF orientation is noted, not applied."""
    return read_tagged_still(os.fspath(path))[0]


def read_tagged_still(path: str, warn: Warn = log_warning) -> tuple[Frame, VideoInfo]:
    kind = kind_of(path)
    if kind == "tiff":
        from lumalift.pipeline.media.read.stills.tiff import read_tiff

        frame, info = read_tiff(path, file_bytes(path), warn)
    elif kind == "heif":
        from lumalift.pipeline.media.read.stills.heif import read_heif

        frame, info = read_heif(path, file_bytes(path))
    elif kind == "animated webp":
        from lumalift.pipeline.media.read.stills.animation import AnimationSource

        frame, info = AnimationSource(path, file_bytes(path), InputSettings(), warn).first, VideoInfo()
    else:
        container, stream = open_container(path)
        with container:
            return decode_still(container, stream, path, warn)
    return replace(frame, matrix="bt601", photo=True), info


def decode_still(
    container: InputContainer, stream: VideoStream, path: str, warn: Warn, *, strict: bool = False
) -> tuple[Frame, VideoInfo]:
    """FFmpeg gives the pixels, and Pillow the tags."""
    from lumalift.pipeline.media import photo_tags

    frame, side, damaged = first_picture(container, stream, path)
    data = file_bytes(path) if holds_still(container, path) else b""
    info = photo_tags.read(data, stream.codec_context.name)
    # Tags that are too damaged for Pillow may still have made sense to FFmpeg.
    info = replace(info, exif=info.exif or side.exif, icc_profile=info.icc_profile or side.icc_profile)
    if damaged or photo_tags.is_cut_short_jpeg(data):
        if strict:
            raise LumaliftError(
                f"{path} is damaged; leave out {setting('input.strict')} to keep what decodes"
            )
        warn(DAMAGED)
    if frame.orientation == Orientation():
        frame = replace(frame, orientation=photo_tags.orientation_in(info.exif))
    return replace(frame, matrix="bt601", photo=True), info
