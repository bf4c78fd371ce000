"""What an input holds besides its frames: other tracks, tags and chapters."""

import gc
import io
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import av
from av.audio.stream import AudioStream
from av.stream import Stream
from av.video.stream import VideoStream

from lumalift.pipeline.messages import counted

Kind = TypeVar("Kind", bound=Stream)

_MP4_SOUND = {"aac", "mp3", "mp2", "ac3", "eac3", "opus", "flac", "alac", "dts"}
"""FFmpeg would also put PCM and Vorbis in an MP4, where most players do not find them."""


@dataclass(frozen=True, eq=False)
class Tracks:
    """A file's streams are good for as long as it is open. A live source's are detached, and outlive it."""

    video: VideoStream | None = None
    others: Mapping[int, Stream] = field(default_factory=dict)
    """By the track number of their packets."""
    tags: Mapping[str, str] = field(default_factory=dict)
    chapters: Sequence[Any] = ()
    origin: float = 0.0
    """The timestamp of time 0."""
    end: float | None = None
    covers: "Mapping[int, av.Packet[Any]]" = field(default_factory=dict)

    def first_sound(self) -> dict[int, Stream]:
        """The one track, if any, that a live source passes on."""
        for number, stream in self.others.items():
            context = stream.codec_context if isinstance(stream, AudioStream) else None
            if context is not None and context.sample_rate and context.channels:
                return {number: detached(stream)}
        return {}

    def in_words(self) -> list[str]:
        kinds = Counter(stream.type for stream in self.others.values())
        words = [counted(number, f"{kind} track") for kind, number in kinds.items()]
        return [*words, "the chapters"] if self.chapters else words


def detached(stream: Kind) -> Kind:
    """A track's parameters with a fresh decoder. FFmpeg frees the track itself when its input closes."""
    holder = av.open(io.BytesIO(), "w", format="null")
    return cast(Kind, holder.add_stream_from_template(cast(Any, stream), opaque=True))


def free_closed() -> None:
    """PyAV's filters and tracks form cycles, too small for Python to hurry, that hold threads and memory."""
    gc.collect()


def can_copy(source: Stream, muxer: str) -> bool:
    """Only writing a header tells: muxers accept more codecs than they can describe."""
    if source.codec_context is None:
        return False
    codec = source.codec_context.codec.canonical_name
    if codec == "aac_latm" or (source.type == "audio" and muxer == "mp4" and codec not in _MP4_SOUND):
        return False
    try:
        with av.open(io.BytesIO(), "w", format=muxer) as trial:
            trial.add_stream_from_template(source, opaque=True)
            trial.start_encoding()
    except (av.FFmpegError, ValueError):
        return False
    return True
