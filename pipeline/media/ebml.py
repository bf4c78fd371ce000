"""The elements of which a Matroska header is made. Only headers that FFmpeg has just written are read."""

from collections.abc import Iterator

VIDEO = b"\xe0"
_SEGMENT, _TRACKS, _TRACK = b"\x18\x53\x80\x67", b"\x16\x54\xae\x6b", b"\xae"


def children(data: bytes, parent: slice) -> Iterator[tuple[bytes, slice]]:
    """Each element's ID and the extent of its contents."""
    start = parent.start
    while start < parent.stop:
        size_start = start + 9 - data[start].bit_length()
        size_length = 9 - data[size_start].bit_length()
        body = size_start + size_length
        end = body + int.from_bytes(data[size_start:body]) % (1 << 7 * size_length)
        yield data[start:size_start], slice(body, end)
        start = end


def element(kind: bytes, body: bytes) -> bytes:
    return kind + (1 << 28 | len(body)).to_bytes(4) + body


def first_track(data: bytes) -> slice:
    track = slice(0, len(data))
    for wanted in (_SEGMENT, _TRACKS, _TRACK):
        track = next(body for kind, body in children(data, track) if kind == wanted)
    return track


def video_settings(data: bytes) -> dict[bytes, bytes]:
    """What the header says of its first track's picture, by element ID. Nothing, for an empty header."""
    if not data:
        return {}
    video = next(body for kind, body in children(data, first_track(data)) if kind == VIDEO)
    return {kind: data[body] for kind, body in children(data, video)}
