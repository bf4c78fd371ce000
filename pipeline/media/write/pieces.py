"""A video encoded in pieces. A piece is the encoder's packets as they came, so joining changes no byte."""

import struct
from collections.abc import Iterable, Iterator
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import IO, Any

import av

from lumalift.errors import LumaliftError
from lumalift.pipeline.io_settings import OutputSettings
from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.source import Packet, Source, Start
from lumalift.pipeline.media.write.destination import SingleFile
from lumalift.pipeline.media.write.errors import explaining_write_errors
from lumalift.pipeline.media.write.video import VideoSink
from lumalift.pipeline.messages import Warn
from lumalift.stages.frame import Format, Frame

_PACKET = struct.Struct("<qqq?I")
"""Times of showing and decoding, duration, whether it is a keyframe, and size."""
_LENGTH = struct.Struct("<I")


class PieceSink(VideoSink):
    """Encodes as for a whole video that begins like `head`. The piece gets its name when it is whole."""

    def __init__(
        self, path: Path, muxer: str, head: Start, settings: OutputSettings, warn: Warn, threads: int | None
    ) -> None:
        self._path, self._head = path, head
        self._file: IO[bytes] | None = None
        with explaining_write_errors(path):
            self._piece, self._unused = (SingleFile(path, (), overwrite=True) for _ in range(2))
        # What the output cannot hold comes up while opening, and is told once, by the join.
        super().__init__(
            self._unused.working, muxer, settings, lambda text: warn(text) if self._file else None, threads
        )

    def open(self, format: Format, info: VideoInfo) -> None:
        with explaining_write_errors(self._path):
            super().open(*self._head)
            self._file = self._piece.working.open("wb")
            self._file.write(_LENGTH.pack(len(self.codec_header)) + self.codec_header)

    def close(self) -> None:
        assert self._file is not None
        with explaining_write_errors(self._path):
            with self._file:
                super().close()
            self._piece.commit()
        self._unused.discard()

    def abort(self, *, interrupted: bool) -> None:
        with suppress(OSError, LumaliftError), self._file or nullcontext():
            super().abort(interrupted=interrupted)
        self._piece.discard()
        self._unused.discard()

    def _mux_video(self, packet: "av.Packet[Any]") -> None:
        assert self._file is not None
        dts = packet.pts if packet.dts is None else packet.dts
        duration = packet.duration or 0
        with explaining_write_errors(self._path):
            self._file.write(_PACKET.pack(packet.pts, dts, duration, packet.is_keyframe, packet.size))
            self._file.write(bytes(packet))
        self.frames += 1


def splice(pieces: Iterable[Path], sink: VideoSink, skim: Source) -> None:
    """Write the pieces' packets, with the sound and subtitles that `skim` passes by in between."""
    packets = _in_order(pieces, sink.codec_header)
    packet = next(packets, None)
    for item in skim.read():
        if isinstance(item, Packet):
            sink.carry(item)
        elif isinstance(item, Frame):
            while packet is not None and (packet.dts or 0) <= sink.ticks(item.time):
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
