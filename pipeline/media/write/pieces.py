"""A video encoded in pieces. A piece is the encoder's packets as they came, so joining changes no byte."""

import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import av

from lumalift.errors import LumaliftError
from lumalift.pipeline.io_settings import OutputSettings
from lumalift.pipeline.media.write.destination import SingleFile
from lumalift.pipeline.messages import Warn, explaining_write_errors
from lumalift.pipeline.media.source import Shot, Source
from lumalift.pipeline.media.write.video import VideoSink

_PACKET = struct.Struct("<qqq?I")
"""Times of showing and decoding, duration, whether it is a keyframe, and size."""
_LENGTH = struct.Struct("<I")


class _PieceSink(VideoSink):
    file: IO[bytes]

    def _mux_video(self, packet: "av.Packet[Any]") -> None:
        dts = packet.pts if packet.dts is None else packet.dts
        duration = self._durations.pop(packet.pts, 0)
        self.file.write(_PACKET.pack(packet.pts, dts, duration, packet.is_keyframe, packet.size))
        self.file.write(bytes(packet))
        self.frames += 1


@contextmanager
def open_piece(
    path: Path, muxer: str, head: Source, settings: OutputSettings, warn: Warn, threads: int | None
) -> Iterator[VideoSink]:
    """Encodes as for a whole video that begins like `head`. The piece gets its name when it is whole."""
    with explaining_write_errors(path):
        piece, unused = (SingleFile(path, (), overwrite=True) for _ in range(2))
        try:
            sink = _PieceSink(unused.working, muxer, head.first, head.info, settings, None, warn, threads)
            with piece.working.open("wb") as sink.file:
                sink.file.write(_LENGTH.pack(len(sink.codec_header)) + sink.codec_header)
                try:
                    yield sink
                    sink.close()
                finally:
                    with suppress(OSError, av.FFmpegError):
                        sink.close(hurry=True)
            piece.commit()
        finally:
            piece.discard()
            unused.discard()


def splice(pieces: Iterable[Path], sink: VideoSink, skim: Source) -> None:
    """Write the pieces' packets, with the sound and subtitles that `skim` passes by in between."""
    packets = _in_order(pieces, sink.codec_header)
    packet = next(packets, None)
    for item in skim.read():
        if not isinstance(item, Shot):
            sink.carry(item)
            continue
        due = sink.ticks(item.frame.time or 0)
        while packet is not None and (packet.dts or 0) <= due:
            sink.write_encoded(packet)
            packet = next(packets, None)
    while packet is not None:
        sink.write_encoded(packet)
        packet = next(packets, None)


def _in_order(pieces: Iterable[Path], codec_header: bytes) -> "Iterator[av.Packet[Any]]":
    last_dts = None
    for path in pieces:
        with path.open("rb") as file:
            if file.read(_LENGTH.unpack(file.read(_LENGTH.size))[0]) != codec_header:
                path.unlink()
                raise LumaliftError(
                    "the pieces come from different encoders; install the same versions on every machine"
                )
            while head := file.read(_PACKET.size):
                pts, dts, duration, is_keyframe, size = _PACKET.unpack(head)
                packet: av.Packet[Any] = av.Packet(size)
                packet.update(file.read(size))
                # An encoder dates its first packets back by its own first intervals, which may be long.
                last_dts = dts if last_dts is None else max(dts, last_dts + 1)
                packet.pts, packet.dts, packet.duration = pts, last_dts, duration
                packet.is_keyframe = is_keyframe
                yield packet
