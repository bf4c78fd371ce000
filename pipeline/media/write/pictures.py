"""Frames to picture files."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.pixels import Converter, all_planes, is_opaque
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.messages import Warn, ignore, log_warning
from lumalift.stages.frame import Format, Frame

STILL_FORMATS = {".png": "png", ".jpg": "jpeg", ".jpeg": "jpeg", ".tif": "tiff", ".tiff": "tiff"}
"""The suffixes that can be written."""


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
    from lumalift.pipeline.media import photo_tags  # slow to import, and video needs none of it
    from lumalift.pipeline.media.write import still_formats

    lost = []
    if kind == "jpeg":
        lost += [] if is_opaque(frame) else ["transparency"]
        lost += [] if frame.depth == 8 else [f"{frame.depth}-bit depth"]
        frame = replace(frame, alpha=None)
    lost += [] if frame.pixel_aspect == 1 else ["the pixel aspect"]
    lost += [] if frame.transfer == "sdr" else ["the HDR tags"]
    converter = Converter()
    frame = converter.upright(converter.to_rgb(frame, 8 if kind == "jpeg" else None))

    profile = info.icc_profile
    if profile and profile[16:20] != (b"GRAY" if frame.model == "gray" else b"RGB "):
        profile = None
        lost.append("a colour profile made for other channels")
    exif = info.exif and photo_tags.updated_exif(info.exif, frame.width, frame.height)
    xmp = info.xmp and photo_tags.updated_xmp(info.xmp, frame.width, frame.height)
    room = still_formats.JPEG_TAG_ROOM if kind == "jpeg" else math.inf
    if exif and len(exif) > room:  # some phones' HEIC
        exif = photo_tags.without_maker_data(exif)
        lost.append("the maker's private EXIF data")
    exif, xmp = (data if len(data or b"") <= room else None for data in (exif, xmp))
    lost += ["the EXIF data"] if info.exif and not exif else []
    lost += ["the XMP data"] if info.xmp and not xmp else []
    if lost:
        warn(f"not kept in {kind.upper()}: {', '.join(lost)}")

    samples, tags = np.dstack(all_planes(frame)), VideoInfo(icc_profile=profile, exif=exif, xmp=xmp)
    if kind == "jpeg":
        return still_formats.jpeg(samples, tags, quality)
    return still_formats.png(samples, tags) if kind == "png" else still_formats.tiff(samples, tags)
