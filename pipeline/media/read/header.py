"""What a file's header holds and PyAV does not tell: the crop, and an MP4's notes and track formats."""

import os
import struct
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from av.container import InputContainer
from av.video.stream import VideoStream

from lumalift.pipeline.media import boxes, ebml
from lumalift.pipeline.media.boxes import Box
from lumalift.pipeline.media.info import LAYOUT_BOXES, PROJECTION, VideoInfo
from lumalift.pipeline.media.tracks import Mp4Notes, header_as
from lumalift.stages.frame import Frame
from lumalift.stages.geometry.window import Window

_MAX_INDEX_BYTES = 1 << 28
_MAX_NOTE_BYTES = 1 << 24
_XMP = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_SONY_XML = b"nrtm"
_STALE_USER_DATA = {b"meta", b"chpl", b"free", b"skip", b"hnti", b"hinf", b"\xa9swr", b"\xa9too", b"\xa9enc"}
"""The muxer makes these anew, or they describe the old encoding."""
_USUAL_BOXES = {
    *b"ftyp moov mdat free skip wide junk uuid meta udta pdin pnot PICT".split(),
    *b"moof mfra sidx ssix styp prft mvhd trak iods mvex ctab clip".split(),
}
"""Of a file and of its header. Any other is a camera's own, and may point at data between the frames."""
_INSTA360_END = b"8db42d694ccc418790edff439fe026bf"
_MATROSKA_CROP = b"\x54\xcc", b"\x54\xbb", b"\x54\xdd", b"\x54\xaa"
"""Left, top, right and bottom."""


class Header:
    def __init__(self, container: InputContainer, video: VideoStream, file: Path | None) -> None:
        """`file` is None for a pipe, of whose boxes nothing can be read."""
        self._size = video.codec_context.width, video.codec_context.height
        self._user_data, self._keys, self._appended = b"", b"", list[Box]()
        self._tracks: dict[int, bytes] = {}
        self._has_own_data = False
        kind = container.format.name.partition(",")[0]
        if kind == "mov" and file is not None:
            with suppress(OSError):  # the demuxer says what is wrong
                self._read_boxes(file)
        self._formats = {
            stream.index: boxes.description(self._tracks.get(stream.id, b"")).kind
            for stream in container.streams.data
        }
        properties = boxes.video_properties(self._tracks.get(video.id, b""))
        self._layout = [box for box in boxes.parse(properties) if box.kind in LAYOUT_BOXES]
        self._margins = _outside_aperture(boxes.find(properties, b"clap"), *self._size)
        if self._margins is None and (kind == "matroska" or (kind == "mov" and file is None)):
            settings = ebml.video_settings(header_as(video, "matroska"))
            self._margins = [int.from_bytes(settings.get(side, b"")) for side in _MATROSKA_CROP]
        self._tracks.clear()  # they hold the whole index

    def _read_boxes(self, path: Path) -> None:
        with path.open("rb") as file:
            for kind, length in boxes.walk(file):
                self._has_own_data |= _is_own_data(kind)
                if kind == b"moov" and length <= _MAX_INDEX_BYTES:
                    self._read_movie(boxes.parse(file.read(length)))
                elif kind in (b"uuid", b"meta") and length <= _MAX_NOTE_BYTES:
                    body = file.read(length)
                    if body.startswith(_XMP) or boxes.find(body[4:], b"hdlr")[8:12] == _SONY_XML:
                        self._appended.append(Box(kind, body))
            file.seek(-len(_INSTA360_END), os.SEEK_END)
            self._has_own_data |= file.read() == _INSTA360_END

    def _read_movie(self, movie: list[Box]) -> None:
        for kind, body in movie:
            self._has_own_data |= _is_own_data(kind)
            if kind == b"trak":
                self._tracks[_id_of(body)] = body
            elif kind == b"udta":
                self._user_data += boxes.join(boxes.parse(body))  # some cameras write two
            elif kind == b"meta":
                self._keys = body

    def cropped(self, frame: Frame) -> Frame:
        """Without the borders that the container hides."""
        if not self._margins:
            return frame
        left, top, right, bottom = self._margins
        size = frame.width, frame.height
        width, height = size[0] - left - right, size[1] - top - bottom
        if size != self._size or (width, height) == size or min(width, height) < 1:
            return frame
        return Window(left, top, width, height, (width, height), frame.pixel_aspect).frame(frame)

    def described(self, info: VideoInfo) -> VideoInfo:
        """With a projection that FFmpeg does not know, such as the mesh of a VR180 camera."""
        if PROJECTION in info.not_carried or all(
            LAYOUT_BOXES[box.kind] != PROJECTION for box in self._layout
        ):
            return info
        return replace(info, not_carried=(*info.not_carried, PROJECTION))

    @property
    def not_carried(self) -> list[str]:
        words = ["the camera's data outside the tracks (such as a GPS log)"] if self._has_own_data else []
        # An editor may add a location without changing the camera's, and FFmpeg passes on only one.
        cameras = boxes.find(self._user_data, boxes.LOCATION)[4:]
        editors = boxes.find(boxes.find(self._user_data, b"meta")[4:], b"ilst", boxes.LOCATION, b"data")[8:]
        return [*words, "one of two locations"] if cameras and editors and cameras != editors else words

    @property
    def notes(self) -> Mp4Notes:
        user_data = [
            box
            for box in boxes.parse(self._user_data)
            if box.kind not in _STALE_USER_DATA and len(box.body) <= _MAX_NOTE_BYTES
        ]
        return Mp4Notes(_keyed_values(self._keys), user_data, self._appended, self._layout, self._formats)


def _is_own_data(kind: bytes) -> bool:
    return kind not in _USUAL_BOXES and kind.strip().isalnum()  # anything else is padding or damage


def _id_of(track: bytes) -> int:
    head = boxes.find(track, b"tkhd")
    at = 20 if head[:1] == b"\x01" else 12  # version 1 has longer dates
    return int.from_bytes(head[at : at + 4])


def _keyed_values(meta: bytes) -> dict[str, bytes]:
    if meta[4:8] != b"hdlr":
        meta = meta[4:]  # MP4 puts a version first, and QuickTime does not
    values = {int.from_bytes(box.kind): box.body for box in boxes.parse(boxes.find(meta, b"ilst"))}
    keys = enumerate(boxes.parse(boxes.find(meta, b"keys")[8:]), 1)
    return {key.body.decode(errors="replace"): values[number] for number, key in keys if number in values}


def _outside_aperture(aperture: bytes, width: int, height: int) -> list[int] | None:
    """The margins around a clean aperture, which is a size and the offset of its centre, as fractions."""
    with suppress(struct.error, ZeroDivisionError):
        parts = struct.unpack_from(">8i", aperture)
        across, down, x, y = (top / bottom for top, bottom in zip(parts[::2], parts[1::2], strict=True))
        spare_x, spare_y = width - round(across), height - round(down)
        if min(spare_x, spare_y) >= 0:
            left = min(max(int(spare_x / 2 + x), 0), spare_x)
            top = min(max(int(spare_y / 2 + y), 0), spare_y)
            return [left, top, spare_x - left, spare_y - top]
    return None
