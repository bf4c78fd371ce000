"""Packets from a file that may be damaged, and what its header says about time."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import av
from av.format import Flags

from lumalift.pipeline.media.info import ratio
from lumalift.pipeline.media.read.clock import RESTART
from lumalift.pipeline.media.read.decoder import has_side_alpha
from lumalift.pipeline.media.read.opening import open_container
from lumalift.pipeline.media.read.seams import TS_PACKET_SIZES, Break, break_after
from lumalift.pipeline.media.source import TIME_SLACK

_GUESS_STAMPS = 1  # AVFMT_FLAG_GENPTS
_MAX_FAULTS_IN_A_ROW = 100
_MIN_RATE, _MAX_RATE = 0.001, 10_000
_MAX_CODEC_RATE = 240
"""Encoders often write the tick of their clock where the rate belongs."""
_LONGEST_PAUSE = 3600.0
_LONGEST_BROADCAST_PAUSE = 10.0
_MATROSKA_BLOCK_OVERHEAD = 128
_MATROSKA_LACE_OVERHEAD = 8
"""Bytes that a block may spend on the size of each further packet in it."""
_MIN_SHORTFALL = 0.25
"""Seconds by which a header may overstate the length of a whole file."""


class Entry(NamedTuple):
    """A keyframe at which decoding can begin."""

    time: float
    """Seconds after the file's first frame."""
    stamp: float | None
    position: int
    """Its first byte in the file."""


class Demuxer:
    def __init__(self, path: str, video_track: int | None = None) -> None:
        self.path, self._video_track = path, video_track
        self.container, self.video = open_container(path, video_track)
        # PyAV has FFmpeg guess missing timestamps, which scrambles the times of B-frames in AVI.
        self.container.flags &= ~_GUESS_STAMPS
        self.size = Path(path).stat().st_size if Path(path).is_file() else None
        """In bytes; None for a pipe."""
        self.time_base = ratio(self.video.time_base) or Fraction(1, av.time_base)
        self._format = self.container.format.name.partition(",")[0]
        flags: Any = self.container.format.flags  # PyAV's stubs mistype the members of its enums
        self.has_stamps = not (flags & Flags.no_timestamps.value or self._format.endswith("_pipe"))
        self._may_restart = bool(flags & Flags.ts_discont.value)
        self._ticks = {stream.index: float(stream.time_base or 0) for stream in self.container.streams}
        # FFmpeg stamps G.726 in AVI by the byte, so it would seem to last a thousand times too long.
        self._unstamped = {
            stream.index
            for stream in self.container.streams.audio
            if self._format == "avi" and stream.codec_context and "g726" in stream.codec_context.name
        }
        self.can_seek = bool(self.size and self.has_stamps and not self._unstamped)
        self._packets_to_skip = 0
        self._entry: Entry | None = None
        self._reached = 0.0
        self._last_video_dts: int | None = None
        self._last_video_position: int | None = None
        self._block: int | None = None
        """Where the last packet lies. Laced packets share one block, and all have its position."""
        self._position: int | None = None
        """Where that block ends."""

    @property
    def is_piped_mp4(self) -> bool:
        """Its index may come last, when the frames have already gone by."""
        return self.size is None and self._format == "mov"

    @property
    def rate(self) -> Fraction | None:
        coded = ratio(self.video.codec_context.framerate)
        coded = coded if coded and coded <= _MAX_CODEC_RATE else None
        if not self.has_stamps:
            return coded
        average, guessed = ratio(self.video.average_rate), ratio(self.video.guessed_rate)
        if average and guessed and abs(average / guessed - 1) < 0.02:
            average = guessed  # the round number that the average is an estimate of
        # A rate of one frame per tick of a fine clock is the clock's, not the video's.
        fastest = min(max(float(1 / self.time_base), _MAX_CODEC_RATE + 1), _MAX_RATE)
        return next(
            (rate for rate in (average, guessed, coded) if rate and _MIN_RATE <= rate < fastest), None
        )

    @property
    def duration(self) -> float | None:
        if not self.has_stamps:
            return None
        ticks = self.video.duration or 0
        seconds = float(ticks * self.time_base) or (self.container.duration or 0) / av.time_base
        return seconds if seconds > 0 else None

    def longest_pause(self, step: float) -> float:
        return max(_LONGEST_BROADCAST_PAUSE if self._may_restart else _LONGEST_PAUSE, 10 * step)

    def video_seconds(self, ticks: int) -> float:
        """As the exact fraction would round, which takes far longer to work out."""
        return ticks * self.time_base.numerator / self.time_base.denominator

    def seconds(self, packet: "av.Packet[Any]") -> tuple[float | None, float]:
        """The packet's timestamp and duration."""
        tick = self._ticks[packet.stream_index]
        stamp = packet.dts if packet.pts is None else packet.pts
        known = stamp is not None and packet.stream_index not in self._unstamped
        return (stamp or 0) * tick if known else None, (packet.duration or 0) * tick

    def packets(
        self, on_fault: Callable[[], None] = lambda: None, on_doubt: Callable[[], None] = lambda: None
    ) -> "Iterator[av.Packet[Any]]":
        """`on_doubt` hears of what is a fault only if frames turn out to be missing.

        That is a break between two frames of a transport stream, or bytes that the Matroska reader
        passed over, which it does without an error.
        """
        watch_skips = self._format == "matroska" and not has_side_alpha(self.video)
        for packet in self._from_entry(islice(self._read(on_fault), self._packets_to_skip, None)):
            stamp, duration = self.seconds(packet)
            self._reached = max(self._reached, (stamp or 0) + duration)
            if packet.stream_index == self.video.index:
                self._last_video_dts = packet.dts
                found = self._break_near(packet) if packet.is_corrupt else None
                if found is Break.LOSS:
                    on_fault()
                elif found is Break.BETWEEN_FRAMES:
                    on_doubt()
                self._last_video_position = packet.pos
            if self._bytes_skipped(packet) > _MATROSKA_BLOCK_OVERHEAD and watch_skips:
                on_doubt()
            yield packet

    def _break_near(self, packet: "av.Packet[Any]") -> Break:
        """Why FFmpeg has flagged this video packet as corrupt."""
        position = self._last_video_position or packet.pos
        if self._format != "mpegts" or self.size is None or position is None:
            return Break.LOSS
        return break_after(self.path, position, self.video.id)

    def _bytes_skipped(self, packet: "av.Packet[Any]") -> int:
        """Since the packet before this one."""
        if packet.pos is None:
            return 0
        if packet.pos == self._block and self._position is not None:
            self._position += packet.size + _MATROSKA_LACE_OVERHEAD
            return 0
        skipped = packet.pos - (self._position or packet.pos)
        self._block, self._position = packet.pos, packet.pos + packet.size
        return skipped

    def _from_entry(self, packets: "Iterator[av.Packet[Any]]") -> "Iterator[av.Packet[Any]]":
        """Nothing, if a seek has gone past the entry."""
        while self._entry and (packet := next(packets, None)) is not None:
            if packet.stream_index == self.video.index and (packet.pos or 0) >= self._entry.position:
                if packet.pos != self._entry.position:
                    return
                if packet.is_keyframe:
                    yield packet
                    break
        yield from packets

    def _read(self, on_fault: Callable[[], None]) -> "Iterator[av.Packet[Any]]":
        faults, excused = 0, False
        while faults < _MAX_FAULTS_IN_A_ROW:
            try:
                for packet in self.container.demux():
                    if packet.size:
                        if excused:  # that was not the end after all
                            on_fault()
                        faults, excused = 0, False
                        yield packet
            except av.FFmpegError:
                faults, excused = faults + 1, self._is_past_the_end()
                if not excused:
                    on_fault()
            except IndexError:  # PyAV, at the end of a file in which a new track turned up
                return
            else:
                return

    def _is_past_the_end(self) -> bool:
        """Whether all that the header promises has been read. What follows, such as an index, is no video."""
        start, length = (self.container.start_time or 0) / av.time_base, self._promised_length()
        return length > 0 and self._reached >= start + length - TIME_SLACK

    def _promised_length(self) -> float:
        """The header's seconds; 0 where FFmpeg has only made a guess from the file's size or its end."""
        # Matroska states no length for a track, so one that is there comes from the sound's bit rate.
        if self._may_restart or not self.has_stamps or (self._format == "matroska" and self.video.duration):
            return 0.0
        return (self.container.duration or 0) / av.time_base

    def shortfall(self, step: float) -> float | None:
        """Once all is read: the seconds missing from a truncated file (0 if unknown), else None."""
        if self.size is None:
            return None
        if self._format == "mpegts":
            return 0.0 if all(self.size % size for size in TS_PACKET_SIZES) else None
        if self._format == "yuv4mpegpipe":
            return step if self._position and self._position < self.size else None
        if self._format in ("mov", "avi") and self._last_video_dts is not None:
            entries = self.video.index_entries
            if self._format == "mov" and len(entries):
                last = entries[len(entries) - 1]
                missing = float((last.timestamp - self._last_video_dts) * self.time_base)
                return max(missing, 0.0) if last.pos + last.size > self.size else None
            missing = float((self.video.frames - 1 - self._last_video_dts) * self.time_base)
        elif self._format in ("matroska", "flv", "asf"):
            missing = self._promised_length() - self._reached
        else:
            return None
        return missing if missing > max(_MIN_SHORTFALL, 3 * step) else None

    def enter(self, entry: Entry, *, seek: bool) -> None:
        """Begin at exactly this keyframe. Without `seek`, the packets before it are read and dropped."""
        self._entry = entry
        if not seek:
            return
        with suppress(av.FFmpegError):
            if self._may_restart or not self.has_stamps:
                self.container.seek(entry.position, unsupported_byte_offset=True)
            elif entry.stamp is not None:
                self.container.seek(round(entry.stamp / self.time_base), stream=self.video)

    def seek(self, stamp: float, step: float) -> None:
        """Move to a keyframe before the timestamp, or stay at the start."""
        if not self._may_restart:
            self.container.seek(int(stamp / self.time_base), stream=self.video)
            return
        # These formats have no index, and a timestamp may occur twice. Reading is far faster than decoding.
        scout = Demuxer(self.path, self._video_track)
        with scout.container:
            previous = None
            for number, packet in enumerate(scout.packets()):
                time = scout.seconds(packet)[0]
                if packet.stream_index != self.video.index or time is None:
                    continue
                interval = 0 if previous is None else time - previous
                if time > stamp or not -RESTART <= interval <= self.longest_pause(step):
                    return
                previous = time
                if packet.is_keyframe:
                    self._packets_to_skip = number
