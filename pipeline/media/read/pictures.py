"""Single pictures, as RGB or grey at their own depth."""

import os
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer
from av.video.stream import VideoStream

from lumalift.errors import LumaliftError
from lumalift.pipeline.media import still_tags
from lumalift.pipeline.media.info import SideData, VideoInfo, orientation_of
from lumalift.pipeline.messages import Warn, log_warning
from lumalift.pipeline.media.read.opening import MAX_STILL_PIXELS, check_size, nothing_decodes, open_container
from lumalift.pipeline.media.pixels import Converter, all_planes, is_opaque, view
from lumalift.stages.frame import Frame

STILL_FORMATS = {".png": "png", ".jpg": "jpeg", ".jpeg": "jpeg", ".tif": "tiff", ".tiff": "tiff"}
"""The suffixes that can be written."""

_JPEG_SUFFIXES = {".jpg", ".jpeg", ".jpe", ".jfif", ".mpo"}
_MAX_JPEG_SIDE = 65500
_PACKED_FORMATS = {
    8: ("gray", "ya8", "rgb24", "rgba"),
    16: ("gray16{}", "ya16{}", "rgb48{}", "rgba64{}"),
}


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
    return frame, VideoInfo(still=True, icc_profile=profile, exif=exif)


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


def encode_still(frame: Frame, kind: str, quality: int, info: VideoInfo, warn: Warn = log_warning) -> bytes:
    """The bytes of an upright picture file; `kind` is one of STILL_FORMATS' values."""
    lost = []
    if kind == "jpeg":
        lost += [] if is_opaque(frame) else ["transparency"]
        lost += [] if frame.depth == 8 else [f"{frame.depth}-bit depth"]
        frame = replace(frame, alpha=None)
    lost += [] if frame.pixel_aspect == 1 else ["the pixel aspect"]
    lost += [] if frame.transfer == "sdr" else ["the HDR tags"]
    converter = Converter()
    frame = converter.upright(converter.to_rgb(frame, 8 if kind == "jpeg" else None))

    profile, exif = info.icc_profile, info.exif
    if profile and profile[16:20] != (b"GRAY" if frame.model == "gray" else b"RGB "):
        profile = None
        lost.append("a colour profile made for other channels")
    if exif and (kind == "tiff" or len(exif) > still_tags.MAX_EXIF_SIZE):
        exif = None
        lost.append("the EXIF data")
    if lost:
        warn(f"not kept in {kind.upper()}: {', '.join(lost)}")

    if kind == "jpeg":
        return still_tags.tag_jpeg(_encode_jpeg(frame, quality), profile, exif)
    if kind == "png":
        options = {"pred": "paeth", "compression_level": "3"}
        return still_tags.tag_png(_encode_lossless(frame, kind, "be", options), profile, exif)
    return still_tags.tag_tiff(_encode_lossless(frame, kind, "le", {"compression_algo": "deflate"}), profile)


def _encode_lossless(frame: Frame, codec: str, byte_order: str, options: dict[str, str]) -> bytes:
    planes = all_planes(frame)
    name = _PACKED_FORMATS[frame.depth][len(planes) - 1].format(byte_order)
    picture = av.VideoFrame(frame.width, frame.height, name)
    dtype = "u1" if frame.depth == 8 else {"be": ">u2", "le": "<u2"}[byte_order]
    samples = view(picture.planes[0], dtype, len(planes))
    for index, plane in enumerate(planes):
        samples[:, index :: len(planes)] = plane
    encoder = av.CodecContext.create(codec, "w")
    assert isinstance(encoder, av.VideoCodecContext)
    encoder.width, encoder.height, encoder.pix_fmt = frame.width, frame.height, name
    encoder.sample_aspect_ratio = Fraction(1)
    encoder.options = {**options}
    return b"".join(bytes(packet) for packet in [*encoder.encode(picture), *encoder.encode(None)])


def _encode_jpeg(frame: Frame, quality: int) -> bytes:
    import cv2  # FFmpeg's JPEG encoder does not have the quality scale that people know

    if max(frame.width, frame.height) > _MAX_JPEG_SIDE:
        raise LumaliftError(f"JPEG cannot hold {frame.width}x{frame.height} pixels; write a PNG")
    options = [cv2.IMWRITE_JPEG_QUALITY, quality]
    options += [cv2.IMWRITE_JPEG_SAMPLING_FACTOR, cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444]
    return cv2.imencode(".jpg", np.dstack(frame.planes[::-1]), options)[1].tobytes()
