"""Decode video packet by packet, so that a bad packet costs no more than itself.

A damaged stream must give the same pictures every time, so frames are decoded one after another. With several
in flight, what FFmpeg makes of damage depends on how its threads happen to run. Nor can one thread take over
at the first damage: H.264 under threads does not always flag it, and HEVC and VP8 often never do.
"""

import os
from collections.abc import Callable
from typing import Any

import av
from av.codec.context import ThreadType
from av.video.stream import VideoStream

from lumalift.pipeline.media.read.opening import MAX_VIDEO_PIXELS

_MAX_THREADS = 6
"""More than this would only wait for the stages."""
_INDEPENDENT_PARTS = ("av1", "dnxhd", "ffv1", "prores", "vp9")
"""Codecs whose threads can share a frame, damaged or not, without touching each other's tiles or slices."""


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def has_side_alpha(stream: VideoStream) -> bool:
    """WebM keeps transparency beside the frames, where only libvpx looks."""
    return any(key.lower() == "alpha_mode" and value == "1" for key, value in stream.metadata.items())


class Decoder:
    def __init__(self, stream: VideoStream, on_error: Callable[[], None], threads: int | None = None) -> None:
        self._on_error = on_error
        context, codec = stream.codec_context, stream.codec_context.codec.canonical_name
        if codec in ("vp8", "vp9") and has_side_alpha(stream):
            context = _alpha_context(context)
        context.options = {"max_pixels": str(MAX_VIDEO_PIXELS)}
        if context.name == "libdav1d":  # it has threads of its own, and ignores their type
            context.options["max_frame_delay"] = "1"
        threads = threads or min(available_cores() + 1, _MAX_THREADS)
        context.thread_type = ThreadType.SLICE
        context.thread_count = threads if codec in _INDEPENDENT_PARTS else 1
        self._context = context

    def decode(self, packet: "av.Packet[Any] | None") -> list[av.VideoFrame]:
        """The frames that are ready. None ends the stream, and brings out the rest."""
        try:
            return self._context.decode(packet)
        except av.FFmpegError:
            self._on_error()
            return []


def _alpha_context(original: av.VideoCodecContext) -> av.VideoCodecContext:
    context = av.CodecContext.create("libvpx" if original.name == "vp8" else "libvpx-vp9", "r")
    assert isinstance(context, av.VideoCodecContext)
    context.width, context.height, context.extradata = original.width, original.height, original.extradata
    return context
