"""Decodes several frames of H.264 at once, for as long as the file is whole."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

import av
from av.codec.context import ThreadType
from av.video.frame import PictureType

from lumalift.pipeline.cores import available_cores
from lumalift.pipeline.media.read.decoder import MAX_THREADS, Decoder
from lumalift.pipeline.media.read.demuxer import Demuxer
from lumalift.pipeline.media.read.opening import MAX_VIDEO_PIXELS

_SELDOM_DAMAGED = ("mov", "matroska")
"""Recorders' own formats are often damaged, and stay with one thread from the start."""
_MAX_B_FRAMES = 16


def suits(demuxer: Demuxer) -> bool:
    kind = demuxer.container.format.name.partition(",")[0]
    return kind in _SELDOM_DAMAGED and demuxer.size is not None and demuxer.video.codec_context.name == "h264"


class FrameThreads:
    """What threads make of damage depends on how they happen to run. So at the first sign of it, the one
    thread of `decoder` goes through the file from its start, and takes over."""

    def __init__(self, path: str, track: int | None, decoder: Decoder) -> None:
        self._path, self._track, self._decoder = path, track, decoder
        twin = Demuxer(path, track)  # only a decoder that comes from the file knows its tags and rotation
        with twin.container:
            context = twin.video.codec_context
        context.options = {"max_pixels": str(MAX_VIDEO_PIXELS), "err_detect": "explode"}
        context.thread_type, context.thread_count = ThreadType.AUTO, min(available_cores() + 1, MAX_THREADS)
        self._context: av.VideoCodecContext | None = context
        self._held: list[av.VideoFrame] = []
        """B-frames, which come out before a frame that they are predicted from and that may prove damaged."""
        self._packets = self._expected = self._delivered = 0

    def decode(self, packet: "av.Packet[Any] | None") -> Iterable[av.VideoFrame]:
        if self._context is None:
            return self._decoder.decode(packet)
        ready = self._whole_pictures(self._context, packet)
        if ready is None:
            self._context, self._held = None, []
            return islice(self._from_the_start(packet), self._delivered, None)
        self._packets += 1
        self._delivered += len(ready)
        return ready

    def _whole_pictures(
        self, context: av.VideoCodecContext, packet: "av.Packet[Any] | None"
    ) -> list[av.VideoFrame] | None:
        """None if there is any doubt."""
        try:
            self._held += context.decode(packet)
        except av.FFmpegError:
            return None
        # Damage to a field goes untold.
        if any(picture.is_corrupt or picture.interlaced_frame for picture in self._held):
            return None
        if packet is None:  # PyAV stops draining at an error, without raising it
            return self._held if self._delivered + len(self._held) == self._expected else None
        self._expected += not packet.is_discard
        if packet.is_corrupt or len(self._held) > _MAX_B_FRAMES:
            return None
        if not self._held or self._held[-1].pict_type == PictureType.B:
            return []
        ready, self._held = self._held, []
        return ready

    def _from_the_start(self, latest: "av.Packet[Any] | None") -> Iterator[av.VideoFrame]:
        again = Demuxer(self._path, self._track)
        with again.container:
            packets = (packet for packet in again.packets() if packet.stream_index == again.video.index)
            for packet in chain(islice(packets, self._packets), [latest]):
                yield from self._decoder.decode(packet)
