"""A live source's video as it came, with its sound, in Matroska."""

from av.container import OutputContainer

from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.media.source import TICK, VIDEO_TRACK, Packet
from lumalift.pipeline.media.write.carrying import live_sound
from lumalift.pipeline.media.write.side_tracks import SideTracks
from lumalift.pipeline.messages import Warn
from lumalift.stages.frame import Format, Frame

_MAX_REORDERING = round(1 / TICK)
"""Ticks by which a frame may be shown later than it is decoded."""


class OriginalSink(Sink):
    """A file of the source's own packets. The first video packet must be a keyframe."""

    def __init__(self, output: OutputContainer, warn: Warn) -> None:
        self._output, self._warn = output, warn
        self._dts = -_MAX_REORDERING

    def open(self, format: Format, info: VideoInfo) -> None:
        assert info.tracks.video is not None
        self._zero = info.zero
        self._video = self._output.add_stream_from_template(info.tracks.video, opaque=True)
        self._side = SideTracks(self._output, info.zero, self._warn)
        self._side.tracks = live_sound(info.tracks, self._output)
        self._output.start_encoding()

    def write(self, frame: Frame) -> None:
        pass

    def carry(self, packet: Packet) -> None:
        if packet.track != VIDEO_TRACK:
            self._side.carry(packet)
            return
        # Matroska stores no decoding times, but its muxer wants some, and RTSP has none.
        data = packet._replace(time=max(packet.time - self._zero, 0)).copy().data
        pts = data.pts or 0
        self._dts = max(self._dts, pts - _MAX_REORDERING)
        data.pts, data.dts = max(pts, self._dts), self._dts
        data.stream = self._video
        self._output.mux_one(data)

    def close(self) -> None:
        with self._output:
            self._side.finish()
