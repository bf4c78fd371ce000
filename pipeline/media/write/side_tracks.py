"""Write sound and subtitles beside the video."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import av
from av.container import OutputContainer

from lumalift.pipeline.media.info import ratio
from lumalift.pipeline.media.source import Packet
from lumalift.pipeline.media.write.tracks import Track
from lumalift.pipeline.messages import Warn, clock_time, counted

_SOUND_PRIMING = 0.1


class SideTracks:
    def __init__(self, output: OutputContainer, zero: float, warn: Warn) -> None:
        """`zero` is the time at which the output's clock starts."""
        self.tracks: dict[int, Track] = {}
        """By the number of the input's track."""
        self._output, self._zero, self._warn = output, zero, warn
        self._last_dts: dict[int, int] = {}
        self._bad_packets = 0

    def carry(self, packet: Packet) -> None:
        track, start = self.tracks.get(packet.track), packet.time - self._zero
        # A decoder needs the packet or two before the start; anything earlier was cut off.
        if track is None or start + packet.duration < -_SOUND_PRIMING:
            return
        ready = None
        try:
            ready = list(track.packets(packet.data, start, packet.duration))
            self.mux(ready)
        except av.FFmpegError as error:
            if ready is not None and isinstance(error, OSError):  # decoders borrow system error codes
                raise
            self._bad_packets += 1

    def mux(self, packets: "Iterable[av.Packet[Any]]") -> None:
        """Muxers refuse a packet that is not later than the one before it."""
        for packet in packets:
            assert packet.stream is not None
            tick = ratio(packet.stream.time_base) or Fraction(1, av.time_base)
            scale = (ratio(packet.time_base) or tick) / tick
            dts = round((packet.dts or 0) * scale)
            last = self._last_dts.get(packet.stream_index)
            dts = self._last_dts[packet.stream_index] = dts if last is None else max(dts, last + 1)
            packet.pts = packet.dts = dts
            packet.duration, packet.time_base = round((packet.duration or 0) * scale), tick
            self._output.mux_one(packet)

    def finish(self) -> None:
        for number, track in self.tracks.items():
            self.mux(track.drain())
            if track.changes_at is not None:
                self._warn(
                    f"audio track {number} changes its rate or channels at {clock_time(track.changes_at)} "
                    "and may not play from there; a .webm output converts all of it"
                )
        if self._bad_packets:
            self._warn(f"left out {counted(self._bad_packets, 'damaged packet')} of sound or subtitles")
