"""Tell the place where two transport streams were joined from one where packets were lost.

Each packet of a track carries a counter, and FFmpeg reports any break in it as corruption.
"""

from collections.abc import Iterator
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

TS_PACKET_SIZES = (188, 192, 204)
_SYNC = 0x47
_TIME_CODE = 4
"""Bytes that come before each packet in a camcorder's stream."""
_PROGRAM_TABLE = 0
"""The packet identifier of the table with which every stream opens."""
_COUNTER_VALUES = 16
_FRAMES_SEARCHED = 4
"""FFmpeg may flag a frame that lies up to two before the break."""
_PACKETS_PROBED = 5


class Break(IntEnum):
    """What a break in the counter means, from harmless to certain damage."""

    SEAM = 0
    """Another stream begins, and counts from the start."""
    BETWEEN_FRAMES = 1
    """No frame is torn. Only the timestamps can tell whether whole ones are missing."""
    LOSS = 2


class _Header(NamedTuple):
    identifier: int
    counter: int
    begins_frame: bool
    is_padded: bool
    """As a frame's last packet is, unless the frame happens to fill it."""


def break_after(path: str, position: int, identifier: int) -> Break:
    """The worst break in a track's next few frames, from the packet at this byte on."""
    found, frames = list[Break](), 0
    last: _Header | None = None
    table: _Header | None = None
    for header in _headers(path, position):
        if header is None:
            return Break.LOSS
        if header.identifier == _PROGRAM_TABLE:
            table = header
        elif header.identifier == identifier:
            if last and header.counter != (last.counter + 1) % _COUNTER_VALUES:
                found.append(_kind(last, table, header))
            last, table = header, None
            frames += header.begins_frame
            if frames > _FRAMES_SEARCHED:
                break
    return max(found, default=Break.LOSS)


def _kind(before: _Header, table: _Header | None, after: _Header) -> Break:
    if not (table and after.begins_frame):
        return Break.LOSS
    if table.counter == after.counter <= 1:  # muxers count from 0 or from 1
        return Break.SEAM
    return Break.BETWEEN_FRAMES if before.is_padded else Break.LOSS


def _headers(path: str, position: int) -> Iterator[_Header | None]:
    """Those of the packets that hold data, with None for one that is garbled or marked as faulty."""
    with Path(path).open("rb") as file:
        file.seek(position)
        head = file.read(_PACKETS_PROBED * max(TS_PACKET_SIZES))
        layouts = ((size, start) for size in TS_PACKET_SIZES for start in (0, _TIME_CODE))
        layout = next(((size, start) for size, start in layouts if set(head[start::size]) == {_SYNC}), None)
        if layout is None:
            return
        size, start = layout
        file.seek(position + start)
        while len(packet := file.read(size)) >= min(TS_PACKET_SIZES):
            if packet[0] != _SYNC or packet[1] & 0x80:
                yield None
            elif packet[3] & 0x10:
                identifier = (packet[1] & 0x1F) << 8 | packet[2]
                yield _Header(identifier, packet[3] & 0x0F, bool(packet[1] & 0x40), bool(packet[3] & 0x20))
