"""Decode video packet by packet, so that a bad packet costs no more than itself."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import av
from av.codec.context import ThreadType
from av.video.stream import VideoStream

from lumalift.pipeline.media.opening import MAX_VIDEO_PIXELS

_MAX_THREADS = 6
"""Each thread holds frames of its own, and more than this would only wait for the stages."""
_FRAMES_IN_FLIGHT = 32
"""The most that threads and reordering hold back."""
_REPLAY_BYTES = 32 << 20


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def has_side_alpha(stream: VideoStream) -> bool:
    """WebM keeps transparency beside the frames, where only libvpx looks."""
    return any(key.lower() == "alpha_mode" and value == "1" for key, value in stream.metadata.items())


class Decoder:
    def __init__(self, stream: VideoStream, on_error: Callable[[], None], threads: int | None = None) -> None:
        self._stream = stream
        self._on_error = on_error
        self._threads = threads or min(available_cores() + 1, _MAX_THREADS)
        name = stream.codec_context.name
        self._name = (
            {"vp8": "libvpx", "vp9": "libvpx-vp9"}.get(name, name) if has_side_alpha(stream) else name
        )
        self._context = stream.codec_context if self._name == name else self._new_context()
        self._context.options = {"max_pixels": str(MAX_VIDEO_PIXELS)}
        self._context.thread_type = ThreadType.AUTO
        self._context.thread_count = self._threads
        self._groups: deque[list[av.Packet[Any]]] = deque([[]], maxlen=2)
        self._group_bytes = self._errors_in_a_row = 0
        self._sent: deque[int | None] = deque(maxlen=_FRAMES_IN_FLIGHT)
        self._received: deque[int | None] = deque(maxlen=4 * _FRAMES_IN_FLIGHT)

    def decode(self, packet: "av.Packet[Any] | None") -> list[av.VideoFrame]:
        # A long run of bad packets must not push out the good ones whose frames are still inside.
        if packet is not None and self._errors_in_a_row <= self._threads:
            self._remember(packet)
        try:
            pictures = self._context.decode(packet)
        except av.FFmpegError:
            self._errors_in_a_row += 1
            self._on_error()
            return []
        self._errors_in_a_row = 0
        self._received.extend(picture.pts for picture in pictures)
        return pictures

    def drain(self) -> Iterator[av.VideoFrame]:
        """The frames still inside. PyAV stops draining at an error, so those after one are decoded anew."""
        yield from self.decode(None)
        missing = set(self._sent) - set(self._received) - {None}
        if not missing or self._threads == 1:
            return
        context = self._new_context()
        context.thread_count = 1
        for packet in [*(packet for group in self._groups for packet in group), None]:
            try:
                pictures = context.decode(packet)
            except av.FFmpegError:
                if packet is not None and packet.pts in missing:
                    self._on_error()
                continue
            yield from (picture for picture in pictures if picture.pts in missing)

    def _remember(self, packet: "av.Packet[Any]") -> None:
        if packet.is_keyframe:
            self._groups.append([])
            self._group_bytes = 0
        self._group_bytes += packet.size
        if self._group_bytes <= _REPLAY_BYTES:
            self._groups[-1].append(packet)
        if not packet.is_discard:
            self._sent.append(packet.pts)

    def _new_context(self) -> av.VideoCodecContext:
        original = self._stream.codec_context
        context = av.CodecContext.create(self._name, "r")
        assert isinstance(context, av.VideoCodecContext)
        context.width, context.height, context.extradata = original.width, original.height, original.extradata
        context.bits_per_coded_sample = original.bits_per_coded_sample
        context.options = {"max_pixels": str(MAX_VIDEO_PIXELS)}
        with suppress(ValueError):
            context.codec_tag = original.codec_tag
        return context
