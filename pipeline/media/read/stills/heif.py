"""HEIC and AVIF. libheif reads the structure of both and decodes HEIC; libavif decodes AVIF."""

import re
import struct
from contextlib import suppress
from dataclasses import replace
from io import BytesIO
from typing import Any

import imagecodecs
import numpy as np
import pillow_heif
from PIL.AvifImagePlugin import AvifImageFile

from lumalift.errors import LumaliftError
from lumalift.pipeline.media import photo_tags
from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.pixels import PRIMARIES, TRANSFERS
from lumalift.pipeline.media.read.opening import MAX_STILL_PIXELS, check_size, open_container
from lumalift.pipeline.media.read.stills.arrays import decoding, frame_of, widened
from lumalift.pipeline.media.read.stills.ffmpeg import first_picture
from lumalift.stages.frame import Frame, Plane

_WIDE_GAMUTS = (9, 11, 12)
"""The codes of BT.2020, DCI-P3 and Display P3."""
_CLEAN_APERTURE = re.compile(rb"\0\0\0\x28clap(.{32})", re.DOTALL)


def heif_size(path: str) -> tuple[int, int]:
    with decoding(path, "HEIF"):
        width, height = pillow_heif.open_heif(path).size
    return width, height


def read_heif(path: str, data: bytes) -> tuple[Frame, VideoInfo]:
    """The container's own crop and turns count. The EXIF orientation only repeats them."""
    brands = data[: int.from_bytes(data[:4])]
    is_avif = b"avif" in brands
    with decoding(path, "AVIF" if is_avif else "HEIF"):
        file = pillow_heif.open_heif(BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False)
        picture = file[file.primary_index]
        check_size(path, *picture.size, MAX_STILL_PIXELS)
        tags: dict[str, Any] = picture.info
        if is_avif:
            frame = _plain_avif(path, picture) or _any_avif(path, data, picture.size, tags["bit_depth"])
        else:
            samples = widened(np.asarray(picture)[:, : picture.size[0]], tags["bit_depth"])
            frame = frame_of(samples, premultiplied=picture.premultiplied_alpha)

    colour = tags.get("nclx_profile", {})
    transfer = TRANSFERS.get(colour.get("transfer_characteristics"), frame.transfer)
    also_holds = {
        "further pictures": len(file) > 1 or b"msf1" in brands or b"avis" in brands,
        "the wide colour gamut": transfer == "sdr" and colour.get("color_primaries") in _WIDE_GAMUTS,
    }
    lost = (*photo_tags.extras_in(data), *(words for words, held in also_holds.items() if held))
    frame = replace(
        frame, transfer=transfer, primaries=PRIMARIES.get(colour.get("color_primaries"), "bt2020")
    )
    return frame, replace(photo_tags.info_from(tags), not_carried=lost)


def _plain_avif(path: str, picture: pillow_heif.HeifImage) -> Frame | None:
    """FFmpeg's rounding differs from libavif's, and is what stored reports of such pictures record."""
    if picture.has_alpha or "tiling" in picture.info:
        return None
    with suppress(LumaliftError):
        container, stream = open_container(path)
        with container:
            if len(container.streams.video) == 1:
                frame, _, damaged = first_picture(container, stream, path)
                return frame if frame.format.display_size == picture.size and not damaged else None
    return None


def _any_avif(path: str, data: bytes, shown: tuple[int, int], bits: int) -> Frame:
    with AvifImageFile(BytesIO(data)) as header:  # Pillow would decode only 8 bits
        check_size(path, *header.size, MAX_STILL_PIXELS)
        turn = photo_tags.orientation_in(header.info.get("exif"))
    samples = imagecodecs.avif_decode(data, 0)
    width, height = shown[::-1] if turn.transpose else shown
    if samples.shape[:2] != (height, width):
        samples = _cropped(samples, data, width, height)
    return replace(frame_of(widened(samples, bits)), orientation=turn)


def _cropped(samples: Plane, data: bytes, width: int, height: int) -> Plane:
    """The libraries tell the size of the clean aperture, but not where it lies."""
    for box in _CLEAN_APERTURE.finditer(data):
        across, down, right, lower = (top / bottom for top, bottom in struct.iter_unpack(">iI", box[1]))
        left = int((samples.shape[1] - across) / 2 + right)
        top = int((samples.shape[0] - down) / 2 + lower)
        if abs(across - width) < 1 and abs(down - height) < 1 and min(left, top) >= 0:
            return samples[top : top + height, left : left + width]
    raise ValueError("the picture is not of the size that its header states")
