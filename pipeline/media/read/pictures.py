"""Single pictures, as RGB or grey at their own depth."""

import os
from dataclasses import replace
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer
from av.video.stream import VideoStream

from lumalift.errors import LumaliftError
from lumalift.pipeline.media import still_tags
from lumalift.pipeline.media.info import SideData, VideoInfo, orientation_of
from lumalift.pipeline.media.pixels import Converter, is_opaque
from lumalift.pipeline.media.read.opening import MAX_STILL_PIXELS, check_size, nothing_decodes, open_container
from lumalift.pipeline.messages import Warn, log_warning
from lumalift.stages.frame import Frame

_JPEG_SUFFIXES = {".jpg", ".jpeg", ".jpe", ".jfif", ".mpo"}


def holds_still(container: InputContainer, path: str) -> bool:
    name = container.format.name
    if name == "jpeg_pipe" and Path(path).suffix.lower() not in _JPEG_SUFFIXES:
        return False  # a recorder's motion JPEG begins just like a photo
    is_avif = container.metadata.get("major_brand") == "avif"
    return Path(path).is_file() and (is_avif or name in ("image2", "jpeg_mpf") or name.endswith("_pipe"))


def read_still(path: str | os.PathLike[str]) -> Frame:
    """A picture, or the first frame of a video. Its EXIF orientation is noted, not applied."""
    return read_tagged_still(os.fspath(path))[0]


def read_tagged_still(path: str, warn: Warn = log_warning) -> tuple[Frame, VideoInfo]:
    container, stream = open_container(path)
    with container:
        return decode_still(container, stream, path, warn)


def decode_still(
    container: InputContainer, stream: VideoStream, path: str, warn: Warn, *, strict: bool = False
) -> tuple[Frame, VideoInfo]:
    decoder = stream.codec_context
    check_size(path, decoder.width, decoder.height, MAX_STILL_PIXELS)
    decoder.options = {"max_pixels": str(MAX_STILL_PIXELS)}
    codec = decoder.name
    try:
        picture = next(container.decode(stream))
        converter = Converter()
        frame = converter.to_rgb(converter.from_av(picture))
        side = SideData(picture, codec)
    except (av.FFmpegError, StopIteration) as error:
        if codec == "tiff":
            raise _unreadable_tiff(path) from error
        raise nothing_decodes(path, MAX_STILL_PIXELS) from error
    if picture.format.has_palette and is_opaque(frame):
        frame = replace(frame, alpha=None)

    data = Path(path).read_bytes() if holds_still(container, path) else b""
    # The JPEG decoder paints what is missing and reports nothing, so look for the end marker.
    if picture.is_corrupt or (codec == "mjpeg" and still_tags.is_cut_short(data)):
        if strict:
            raise LumaliftError(f"{path} is damaged; leave out --strict to keep what decodes")
        warn("the picture is damaged or cut short; part of it may be missing")
    if codec == "tiff" and still_tags.has_more_pages(data):
        warn("only the first page of the TIFF is read")
    if any(other.metadata.get("title") == "Alpha" for other in container.streams.video):
        warn("the transparency is not read; export the picture as PNG to keep it")
    # A TIFF's EXIF block is the file's own directory, which would be wrong in any other file.
    exif = still_tags.without_thumbnail(side.exif) if side.exif and codec != "tiff" else None
    profile = still_tags.png_profile(data) if codec == "png" else side.icc_profile
    frame = replace(frame, matrix="bt601", orientation=orientation_of(side.display_matrix))
    if codec == "tiff" and still_tags.holds_jpeg(data):
        frame = _decode_jpeg_tiff(data, path)
    return replace(frame, photo=True), VideoInfo(icc_profile=profile, exif=exif)


def _unreadable_tiff(path: str) -> LumaliftError:
    return LumaliftError(
        f"{path} is damaged, too large or a kind of TIFF that cannot be read, such as BigTIFF or "
        "floating point; export it as an 8- or 16-bit TIFF or PNG"
    )


def _decode_jpeg_tiff(data: bytes, path: str) -> Frame:
    """FFmpeg gives black for these, and no error. OpenCV also turns the picture upright."""
    import cv2

    log = cv2.utils.logging
    level = log.setLogLevel(log.LOG_LEVEL_SILENT)  # it would print its own account of damage
    try:
        image = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED)
    except cv2.error:
        image = None
    finally:
        log.setLogLevel(level)
    if image is None or image.dtype != np.uint8:
        raise _unreadable_tiff(path)
    planes = tuple(cv2.split(image))
    alpha = planes[3] if len(planes) == 4 else None
    return Frame(planes[:3][::-1], "gray" if len(planes) == 1 else "rgb", alpha=alpha, matrix="bt601")
