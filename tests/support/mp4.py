"""Put into an MP4 what cameras write and FFmpeg does not, and look at it without lumalift's own reader."""

import struct
from pathlib import Path

VIDEO_ENTRY = "moov/trak/mdia/minf/stbl/stsd/avc1"
_FIXED_FIELDS = {"meta": 4, "stsd": 8, "avc1": 78}


def box(kind, *parts):
    body = b"".join(parts)
    return struct.pack(">I4s", 8 + len(body), kind.encode("latin-1")) + body


def _along(data, path):
    """The start and size of each box on the path."""
    start, end = 0, len(data)
    for kind in path.split("/"):
        while True:
            assert start < end, f"no {kind} in {path}"
            size, found = struct.unpack_from(">I4s", data, start)
            if found == kind.encode("latin-1"):
                break
            start += size
        yield start, size
        start, end = start + 8 + _FIXED_FIELDS.get(kind, 0), start + size


def body_of(file, path):
    data = Path(file).read_bytes()
    *_, (start, size) = _along(data, path)
    return data[start + 8 : start + size]


def append_to(file, path, addition):
    """The file's index must be at its end."""
    data = bytearray(Path(file).read_bytes())
    for start, size in list(_along(data, path)):
        struct.pack_into(">I", data, start, size + len(addition))
    data[start + size : start + size] = addition
    Path(file).write_bytes(data)
