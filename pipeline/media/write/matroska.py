"""Write the pixel aspect into a Matroska header, which PyAV has no way to ask the muxer for.

H.264 and HEVC carry their own; VP9, AV1 and FFV1 would lose it. The track's title is padded before the
header is written. Afterwards the padding gives way to the display size, so nothing else in the file moves.
"""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

TITLE_PADDING = " " * 64
MUXER_OPTIONS = {"write_crc32": "0"}
"""A checksum would no longer match the header."""

_SEGMENT, _TRACKS, _TRACK = b"\x18\x53\x80\x67", b"\x16\x54\xae\x6b", b"\xae"
_NAME, _VIDEO, _VOID = b"\x53\x6e", b"\xe0", b"\xec"
_DISPLAY_WIDTH, _DISPLAY_HEIGHT, _DISPLAY_UNIT = b"\x54\xb0", b"\x54\xba", b"\x54\xb2"
_PIXELS, _ASPECT_RATIO = 0, 3
_HEADER_BYTES = 1 << 20


def set_pixel_aspect(path: Path, size: tuple[int, int], aspect: Fraction, *, webm: bool) -> None:
    """For the first track of a finished file, whose title ends in TITLE_PADDING."""
    shape = aspect * size[0] / size[1]
    # WebM has only whole pixels, where Matroska can be exact.
    values = (
        (max(round(size[0] * aspect), 1), size[1], _PIXELS)
        if webm
        else (*shape.as_integer_ratio(), _ASPECT_RATIO)
    )
    display = dict(zip((_DISPLAY_WIDTH, _DISPLAY_HEIGHT, _DISPLAY_UNIT), values, strict=True))
    with path.open("rb+") as file:
        data = file.read(_HEADER_BYTES)
        track = slice(0, len(data))
        for wanted in (_SEGMENT, _TRACKS, _TRACK):
            track = next(body for kind, _, body in _children(data, track) if kind == wanted)
        rebuilt = b""
        for kind, whole, body in _children(data, track):
            if kind == _NAME:
                title = data[body].removesuffix(TITLE_PADDING.encode())
                rebuilt += _element(kind, title) if title else b""
            elif kind == _VIDEO:
                parts = [data[part] for name, part, _ in _children(data, body) if name not in display]
                parts += [_element(name, value.to_bytes(4)) for name, value in display.items()]
                rebuilt += _element(kind, b"".join(parts))
            else:
                rebuilt += data[whole]
        spare = track.stop - track.start - len(rebuilt) - len(_element(_VOID, b""))
        file.seek(track.start)
        file.write(rebuilt + _element(_VOID, bytes(spare)))


def _children(data: bytes, parent: slice) -> Iterator[tuple[bytes, slice, slice]]:
    """Each element's ID, its extent, and the extent of its contents."""
    start = parent.start
    while start < parent.stop:
        size_start = start + 9 - data[start].bit_length()
        size_length = 9 - data[size_start].bit_length()
        body = size_start + size_length
        end = body + int.from_bytes(data[size_start:body]) % (1 << 7 * size_length)
        yield data[start:size_start], slice(start, end), slice(body, end)
        start = end


def _element(kind: bytes, body: bytes) -> bytes:
    return kind + (1 << 28 | len(body)).to_bytes(4) + body
