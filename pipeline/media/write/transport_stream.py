"""H.264 with sound as an MPEG transport stream, in pieces that any number of viewers can share."""

import io
import math
from collections.abc import Callable
from dataclasses import replace

import av

from lumalift.pipeline.io_settings import OutputSettings
from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.media.source import TICK, VIDEO_TRACK, Packet
from lumalift.pipeline.media.tracks import free_closed
from lumalift.pipeline.media.write.encoders import choose_encoder
from lumalift.pipeline.media.write.video import LIVE_MUXER_OPTIONS, VideoSink
from lumalift.pipeline.messages import Warn
from lumalift.stages.frame import Format, Frame

_PACKET_BYTES = 188
NULL_PACKET = b"\x47\x1f\xff\x10".ljust(_PACKET_BYTES, b"\xff")
"""Padding, which every reader passes over."""
_TABLE_PID, _VIDEO_PID = 0, 0x100
"""The packet identifiers of the program table, and of FFmpeg's first track."""
_MUXER_OPTIONS = LIVE_MUXER_OPTIONS | {
    # The first lets one muxer carry on another's stream. The second puts the tables before every keyframe.
    "mpegts_flags": "+initial_discontinuity+pat_pmt_at_frames",
    # No packet waits for another, here or in the reader.
    "max_interleave_delta": "1",
    "omit_video_pes_length": "0",
    "pes_payload_size": "0",
}
_KEYFRAME_SPACING = 0.5
"""The least seconds between keyframes that were asked for."""


class TransportStream(Sink):
    """It encodes only while `is_watched`. Its timestamps count from `zero` however often it starts anew."""

    name = "the H.264 stream"

    def __init__(
        self, settings: OutputSettings, send: Callable[[bytes, float, bool], None], warn: Warn
    ) -> None:
        """`send` gets whole packets, the latest time in seconds, and whether a viewer can start there."""
        self._settings, self._send, self._warn = _for_h264(settings), send, warn
        self.is_watched = self.wants_keyframe = False
        self.zero = 0.0
        self._video: VideoSink | None = None
        self._muxed = _Buffer()
        self._began = self._latest = self._keyframe_at = -math.inf

    def open(self, format: Format, info: VideoInfo) -> None:
        self._format, self._info = format, info

    def write(self, frame: Frame) -> None:
        if not self.is_watched or (frame.width, frame.height) != (self._format.width, self._format.height):
            self.close()
        if not self.is_watched:
            return
        video = self._video or self._begin(frame)
        keyframe = self.wants_keyframe and frame.time >= self._keyframe_at + _KEYFRAME_SPACING
        if keyframe:
            self.wants_keyframe, self._keyframe_at = False, frame.time
        video.write(frame, keyframe=keyframe)
        self.frames += 1
        self._latest = frame.time
        self._pass_on()

    def carry(self, packet: Packet) -> None:
        if self._video and packet.track != VIDEO_TRACK and packet.time >= self._began:
            self._video.carry(packet.copy())
            self._pass_on()

    def pause(self) -> None:
        self.close()

    def close(self) -> None:
        video, self._video = self._video, None
        if video:
            video.close()
            self._pass_on()
            del video
            free_closed()

    def _begin(self, frame: Frame) -> VideoSink:
        output = av.open(self._muxed, "w", format="mpegts", container_options=_MUXER_OPTIONS)
        video = VideoSink(output, "mpegts", self._settings, self._warn, live=True)
        video.open(frame.format, replace(self._info, zero=self.zero, time_base=TICK))
        self._video, self._format, self._began = video, frame.format, frame.time
        return video

    def _pass_on(self) -> None:
        data = self._muxed.take()
        entry = _entry_point(data)
        for piece, is_entry in ((data[:entry], False), (data[entry:], True)):
            if piece:
                self._send(piece, self._latest - self.zero, is_entry)


class _Buffer(io.BytesIO):
    def take(self) -> bytes:
        data = self.getvalue()
        self.seek(0)
        self.truncate()
        return data


def _for_h264(settings: OutputSettings) -> OutputSettings:
    """An H.264 encoder of the user's choice is kept. Another codec's crf would mean something else here."""
    is_h264 = av.Codec(choose_encoder(settings, "mpegts", 8).name, "w").canonical_name == "h264"
    codec = {"codec": settings.codec or "h264"} if is_h264 else {"codec": "h264", "crf": None}
    return settings.model_copy(update={"chroma": "auto", **codec})


def _entry_point(data: bytes) -> int:
    """Where the tables before the first keyframe begin, or the end if there is no keyframe."""
    tables = 0
    for at in range(0, len(data), _PACKET_BYTES):
        pid = int.from_bytes(data[at + 1 : at + 3]) & 0x1FFF
        has_flags = data[at + 3] & 0x20 and data[at + 4]  # an adaptation field that is not empty
        if pid == _TABLE_PID:
            tables = at
        elif pid == _VIDEO_PID and has_flags and data[at + 5] & 0x40:  # the random access indicator
            return tables
    return len(data)
