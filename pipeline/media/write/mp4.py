"""Write into an MP4 or QuickTime header what PyAV cannot ask the muxer for.

That is the location and the keyed tags where phones look for them, the notes of the camera or editor, and the
360-degree and stereo tags.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from lumalift.pipeline.media import boxes
from lumalift.pipeline.media.boxes import Box
from lumalift.pipeline.media.info import LAYOUT_BOXES
from lumalift.pipeline.media.tracks import Tracks, header_as

_COORDINATES = re.compile(r"([+-][\d.]{1,20}){2,3}/?", re.ASCII)
_ENGLISH = b"\x15\xc7"
_UTF_8 = (1).to_bytes(4) + bytes(4)
"""A keyed value's type and locale."""
_SLACK_BYTES = 64
"""For the heads of the boxes that are added."""


class Mp4Edit:
    def __init__(self, held: Tracks, keyed_tags: Mapping[str, str], layout: set[str]) -> None:
        """`layout` is what to take from the input's video track: its projection, its stereo mode or both."""
        properties = held.notes.layout
        if held.video and layout and not properties:
            header = header_as(held.video, "mp4")
            properties = boxes.parse(boxes.video_properties(boxes.find(header, b"moov", b"trak")))
        self._properties = [box for box in properties if LAYOUT_BOXES.get(box.kind) in layout]
        self.kept = {LAYOUT_BOXES[box.kind] for box in self._properties}

        self._user_data, self._appended = list(held.notes.user_data), held.notes.appended
        location = held.tag("location") or ""
        if _COORDINATES.fullmatch(location) and all(box.kind != boxes.LOCATION for box in self._user_data):
            self._user_data.append(
                Box(boxes.LOCATION, len(location).to_bytes(2) + _ENGLISH + location.encode())
            )
        values = {
            key: bytes(Box(b"data", _UTF_8 + text.encode(errors="replace")))
            for key, text in keyed_tags.items()
        }
        values |= held.notes.keyed  # as they were, since not all are text
        self._keyed = [_keyed_list(values)] if values else []

        added = len(boxes.join([*self._properties, *self._user_data, *self._keyed]))
        self.room = _SLACK_BYTES + added if added or self._appended else 0
        self.muxer_options: dict[str, str] = {}

    def apply(self, path: Path) -> None:
        with path.open("rb+") as file:
            length = next((length for kind, length in boxes.walk(file) if kind == b"moov"), 0)
            if not length:  # the muxer failed, and has said so
                return
            start, movie = file.tell(), self._edited(file.read(length))
            file.seek(start)
            file.write(movie + bytes(Box(b"free", bytes(length - len(movie) - boxes.HEAD_BYTES))))
            file.seek(0, 2)
            file.write(boxes.join(self._appended))

    def _edited(self, movie: bytes) -> bytes:
        def unpadded(data: bytes) -> bytes:
            title = boxes.find(data, b"name")[: -self.room]
            return boxes.join([*_without(data, [b"name"]), *([Box(b"name", title)] if title else [])])

        def with_properties(descriptions: bytes) -> bytes:
            (video,) = boxes.parse(descriptions[8:])
            return descriptions[:8] + bytes(Box(video.kind, video.body + boxes.join(self._properties)))

        def with_user_data(data: bytes) -> bytes:
            return boxes.join([*_without(data, [box.kind for box in self._user_data]), *self._user_data])

        movie = boxes.edited(movie, (b"trak", b"udta"), unpadded)
        if self._properties:
            movie = boxes.edited(movie, (b"trak", *boxes.DESCRIPTIONS), with_properties)
        return boxes.edited(movie, (b"udta",), with_user_data) + boxes.join(self._keyed)


def _without(data: bytes, kinds: Sequence[bytes]) -> list[Box]:
    return [box for box in boxes.parse(data) if box.kind not in kinds]


def _keyed_list(values: Mapping[str, bytes]) -> Box:
    keys = boxes.join(Box(b"mdta", key.encode(errors="replace")) for key in values)
    items = boxes.join(Box(number.to_bytes(4), value) for number, value in enumerate(values.values(), 1))
    parts = (
        Box(b"hdlr", bytes(8) + b"mdta" + bytes(13)),
        Box(b"keys", bytes(4) + len(values).to_bytes(4) + keys),
        Box(b"ilst", items),
    )
    return Box(b"meta", boxes.join(parts))
