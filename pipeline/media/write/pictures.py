"""Frames to picture files."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from lumalift.errors import LumaliftError
from lumalift.pipeline.media import still_tags
from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.pixels import Converter, all_planes, is_opaque, view
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.messages import Warn, ignore, log_warning
from lumalift.stages.frame import Format, Frame

STILL_FORMATS = {".png": "png", ".jpg": "jpeg", ".jpeg": "jpeg", ".tif": "tiff", ".tiff": "tiff"}
"""The suffixes that can be written."""

_MAX_JPEG_SIDE = 65500
_PACKED_FORMATS = {
    8: ("gray", "ya8", "rgb24", "rgba"),
    16: ("gray16{}", "ya16{}", "rgb48{}", "rgba64{}"),
}


class PictureSink(Sink):
    """Writes each frame to the next of `paths`."""

    def __init__(self, paths: Iterator[Path], kind: str, quality: int, warn: Warn) -> None:
        self._paths, self._kind, self._quality, self._warn = paths, kind, quality, warn

    def open(self, format: Format, info: VideoInfo) -> None:
        self._info = info
        if info.lost_without_container:
            self._warn(f"not kept in pictures: {', '.join(info.lost_without_container)}")

    def write(self, frame: Frame) -> None:
        warn = ignore if self.frames else self._warn
        next(self._paths).write_bytes(encode_still(frame, self._kind, self._quality, self._info, warn))
        self.frames += 1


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
