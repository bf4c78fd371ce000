"""The boxes of which MP4 and QuickTime files are made."""

import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import IO, NamedTuple

HEAD_BYTES = 8
"""A box begins with its size and its kind."""
LOCATION = b"\xa9xyz"
_VISUAL_ENTRY_BYTES = 78
"""The fixed fields of a video track's description, after which its boxes begin."""


class Box(NamedTuple):
    kind: bytes
    body: bytes

    def __bytes__(self) -> bytes:
        return (HEAD_BYTES + len(self.body)).to_bytes(4) + self.kind + self.body


def walk(file: IO[bytes]) -> Iterator[tuple[bytes, int]]:
    """Each box's kind and the length of its body, with the file placed there. It stops at a broken one."""
    start, end = 0, file.seek(0, io.SEEK_END)
    while start + HEAD_BYTES <= end:
        file.seek(start)
        size, kind = int.from_bytes(file.read(4)), file.read(4)
        if size == 1:
            size = int.from_bytes(file.read(8))
        start += size
        if not file.tell() <= start <= end:
            return
        yield kind, start - file.tell()


def parse(data: bytes) -> list[Box]:
    file = io.BytesIO(data)
    return [Box(kind, file.read(length)) for kind, length in walk(file)]


def join(boxes: Iterable[Box]) -> bytes:
    return b"".join(map(bytes, boxes))


def find(data: bytes, *path: bytes) -> bytes:
    """The body of the first box along a path of kinds; empty if there is none."""
    for kind in path:
        data = next((box.body for box in parse(data) if box.kind == kind), b"")
    return data


def edited(data: bytes, path: Sequence[bytes], change: Callable[[bytes], bytes]) -> bytes:
    """With `change` applied to the body that `find` gives. A missing box is added."""
    if not path:
        return change(data)
    boxes = parse(data)
    at = next((at for at, box in enumerate(boxes) if box.kind == path[0]), len(boxes))
    boxes[at : at + 1] = [Box(path[0], edited(find(data, path[0]), path[1:], change))]
    return join(boxes)


DESCRIPTIONS = (b"mdia", b"minf", b"stbl", b"stsd")
"""The path from a track to the list of its sample descriptions, which begin after a version and a count."""


def description(track: bytes) -> Box:
    """A track's first sample description, whose kind names its format."""
    return next(iter(parse(find(track, *DESCRIPTIONS)[8:])), Box(b"", b""))


def video_properties(track: bytes) -> bytes:
    """The boxes in a video track's description."""
    return description(track).body[_VISUAL_ENTRY_BYTES:]
