"""Colour profiles and EXIF blocks in picture files, which PyAV cannot hand to an encoder."""

import struct
import zlib
from contextlib import suppress

_PNG_SIGNATURE_SIZE = 8
_PNG_HEADER_END = 33
_JPEG_SEGMENT_ROOM = 65533
_JPEG_PROFILE = b"ICC_PROFILE\0"
_JPEG_EXIF = b"Exif\0\0"
_JPEG_SCAN, _JPEG_END = 0xFFDA, b"\xff\xd9"
_TIFF_COMPRESSION_TAG, _TIFF_JPEG = 259, 7
_TIFF_PROFILE_TAG = 34675
_TIFF_ENTRY_SIZE = 12
_MAX_PROFILE_SIZE = 1 << 24

MAX_EXIF_SIZE = _JPEG_SEGMENT_ROOM - len(_JPEG_EXIF)


def png_profile(png: bytes) -> bytes | None:
    position = _PNG_SIGNATURE_SIZE
    with suppress(struct.error, zlib.error):
        while True:
            size, kind = struct.unpack_from(">I4s", png, position)
            if kind == b"iCCP":
                packed = png[position + 8 : position + 8 + size].partition(b"\0")[2][1:]
                return zlib.decompressobj().decompress(packed, _MAX_PROFILE_SIZE)
            position += size + 12
    return None


def tag_png(png: bytes, profile: bytes | None, exif: bytes | None) -> bytes:
    chunks = [b"iCCPicc\0\0" + zlib.compress(profile)] if profile else []
    chunks += [b"eXIf" + exif] if exif else []
    added = (struct.pack(">I", len(chunk) - 4) + chunk + zlib.crc32(chunk).to_bytes(4) for chunk in chunks)
    return b"".join([png[:_PNG_HEADER_END], *added, png[_PNG_HEADER_END:]])


def tag_jpeg(jpeg: bytes, profile: bytes | None, exif: bytes | None) -> bytes:
    segments = [(0xFFE1, _JPEG_EXIF + exif)] if exif else []
    if profile:
        room = _JPEG_SEGMENT_ROOM - len(_JPEG_PROFILE) - 2
        parts = [profile[start : start + room] for start in range(0, len(profile), room)]
        segments += [
            (0xFFE2, _JPEG_PROFILE + bytes([number, len(parts)]) + part)
            for number, part in enumerate(parts, 1)
        ]
    added = (struct.pack(">HH", marker, len(body) + 2) + body for marker, body in segments)
    after_jfif = 4 + int.from_bytes(jpeg[4:6])
    return b"".join([jpeg[:after_jfif], *added, jpeg[after_jfif:]])


def is_cut_short(jpeg: bytes) -> bool:
    """Only the main picture counts: a thumbnail may come before it, and phones append a video."""
    position = 2
    with suppress(struct.error):
        while True:
            marker, size = struct.unpack_from(">HH", jpeg, position)
            if marker == _JPEG_SCAN:
                return jpeg.find(_JPEG_END, position) < 0
            is_segment = 0xFF00 < marker < 0xFFFF  # stray bytes may lie between them
            position += 2 + size if is_segment else 1
    return False


def _first_directory(tiff: bytes) -> tuple[str, int, int]:
    """The byte order, and where the entries of the first directory start and end."""
    order = "<" if tiff.startswith(b"II") else ">"
    (position,) = struct.unpack_from(f"{order}I", tiff, 4)
    (count,) = struct.unpack_from(f"{order}H", tiff, position)
    return order, position + 2, position + 2 + count * _TIFF_ENTRY_SIZE


def tag_tiff(tiff: bytes, profile: bytes | None) -> bytes:
    """Append the profile and a new directory that lists it. Its tag sorts after all the others."""
    if not profile:
        return tiff
    order, start, end = _first_directory(tiff)
    body, padded = (data + bytes(len(data) % 2) for data in (tiff, profile))
    count = struct.pack(f"{order}H", (end - start) // _TIFF_ENTRY_SIZE + 1)
    entry = struct.pack(f"{order}HHII", _TIFF_PROFILE_TAG, 7, len(profile), len(body))
    directory_position = struct.pack(f"{order}I", len(body) + len(padded))
    return b"".join([body[:4], directory_position, body[8:], padded, count, tiff[start:end], entry, bytes(4)])


def holds_jpeg(tiff: bytes) -> bool:
    with suppress(struct.error):
        order, start, end = _first_directory(tiff)
        tags = dict(struct.iter_unpack(f"{order}H6xH2x", tiff[start:end]))
        return tags.get(_TIFF_COMPRESSION_TAG) == _TIFF_JPEG
    return False


def has_more_pages(tiff: bytes) -> bool:
    with suppress(struct.error):
        end = _first_directory(tiff)[2]
        return any(tiff[end : end + 4])
    return False


def without_thumbnail(exif: bytes) -> bytes | None:
    """The thumbnail, in the second directory, would still show the picture as it was."""
    with suppress(struct.error):
        end = _first_directory(exif)[2]
        return exif[:end] + bytes(4) + exif[end + 4 :]
    return None
