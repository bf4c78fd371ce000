"""What an input holds besides its frames: other tracks, tags and chapters."""

import gc
import io
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import av
from av.audio.stream import AudioStream
from av.stream import Disposition, Stream
from av.video.stream import VideoStream

from lumalift.pipeline.media.boxes import Box
from lumalift.pipeline.messages import counted
from lumalift.pipeline.wording import setting

Kind = TypeVar("Kind", bound=Stream)

_MP4_SOUND = {"aac", "mp3", "mp2", "ac3", "eac3", "opus", "flac", "alac", "dts"}
"""FFmpeg would also put PCM and Vorbis in an MP4, where most players do not find them."""


_DATA_FORMATS = {
    "gpmd": "GoPro's telemetry (GPS and motion)",
    "fdsc": "GoPro's data for repairing the file",
    "rtmd": "Sony's camera data (lens, exposure and motion)",
    "camm": "the camera's motion and GPS data",
    "djmd": "DJI's flight and camera data",
    "dbgi": "DJI's diagnostic data",
    "CTMD": "Canon's camera data",
    "mebx": "Apple's notes on each frame (such as orientation and faces)",
    "mett": "the camera's notes on each frame (such as motion)",
    "rtp ": "hints for streaming",
    "klv": "KLV telemetry (such as position)",
    "timed_id3": "timed ID3 tags",
    "scte_35": "advertising cues",
    "epg": "the programme guide",
}
"""By an MP4 track's format, or else by FFmpeg's name for the codec."""
_MISSED_TAGS = {
    "the recording date": ("creation_time", "date", "com.apple.quicktime.creationdate"),
    "the location": ("location", "com.apple.quicktime.location.iso6709"),
}
_READ_AS_TAGS = {b"loci"} | {
    b"\xa9" + kind for kind in b"xyz nam ART aut alb cmt inf des day gen cpy mak mod key".split()
}
"""The user data that FFmpeg passes on to any container."""


@dataclass(frozen=True)
class Mp4Notes:
    """What an MP4 or QuickTime file holds that only another can take as it is."""

    keyed: Mapping[str, bytes] = field(default_factory=dict)
    """The tags that phones write, each with its type. FFmpeg gives them as text too."""
    user_data: Sequence[Box] = ()
    appended: Sequence[Box] = ()
    """XMP and the like, which lie outside the header."""
    layout: Sequence[Box] = ()
    """The video's projection and stereo mode, of which FFmpeg knows only the common kinds."""
    data_formats: Mapping[int, bytes] = field(default_factory=dict)
    """The four letters that say what a data track holds, by its number."""

    def in_words(self) -> list[str]:
        """What another kind of file leaves behind."""
        kinds = {box.kind for box in (*self.user_data, *self.appended)} - _READ_AS_TAGS
        xmp = kinds & {b"uuid", b"XMP_"}
        return ["the XMP data"] * bool(xmp) + ["the camera's or editor's own notes"] * bool(kinds - xmp)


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
    notes: Mp4Notes = field(default_factory=Mp4Notes)
    not_carried: Sequence[str] = ()
    """What else the file holds and no output can, in words."""

    def tag(self, name: str) -> str | None:
        return _tag(self.tags, name)

    @property
    def timecode(self) -> str | None:
        """The first frame's. It may be a tag of the video track, of the file or of a data track."""
        data = [stream.metadata for stream in self.others.values() if stream.type == "data"]
        places = [self.video.metadata if self.video else {}, self.tags, *data]
        return next((found for tags in places if (found := _tag(tags, "timecode"))), None)

    def data_format(self, stream: Stream) -> str:
        return self.notes.data_formats.get(stream.index, b"").decode("latin-1") or codec_of(stream)

    def is_telemetry(self, stream: Stream) -> bool:
        """GoPro's is the one kind of data track that FFmpeg can write."""
        return stream.type == "data" and self.data_format(stream) == "gpmd"

    def is_rebuilt(self, stream: Stream) -> bool:
        """QuickTime keeps chapter titles and the timecode in tracks, which its muxer makes anew."""
        if stream.type != "data":
            return False
        kind = self.data_format(stream)
        if kind in ("tmcd", "") and "timecode" in stream.metadata:
            return True
        return kind in ("text", "tx3g", "bin_data") and stream.frames == len(self.chapters) > 0

    def first_sound(self) -> dict[int, Stream]:
        """The one track, if any, that a live source passes on."""
        for number, stream in self.others.items():
            context = stream.codec_context if isinstance(stream, AudioStream) else None
            if context is not None and context.sample_rate and context.channels:
                return {number: detached(stream)}
        return {}

    def name_of(self, stream: Stream) -> str:
        """One of the other tracks, in words."""
        if is_cover(stream):
            return "the cover picture"
        if isinstance(stream, VideoStream) and self.video is not None:
            number = video_tracks([self.video, *self.others.values()]).index(stream) + 1
            return f"video track {number} ({setting('input.video_track', number)} enhances it)"
        if stream.type in ("data", "unknown"):
            return _DATA_FORMATS.get(self.data_format(stream), "a track of the recorder's own data")
        detail = stream.metadata.get("filename") or codec_of(stream) or stream.metadata.get("handler_name")
        return f"{stream.type} track {stream.index}" + (f" ({detail})" if detail else "")

    def in_words(self) -> list[str]:
        """All that an output of bare frames leaves behind."""
        streams = [stream for stream in self.others.values() if not self.is_rebuilt(stream)]
        kinds = Counter(stream.type for stream in streams if stream.type in ("audio", "subtitle"))
        words = [counted(number, f"{kind} track") for kind, number in kinds.items()]
        words += [self.name_of(stream) for stream in streams if stream.type not in kinds]
        words += ["the chapters"] if self.chapters else []
        words += [name for name, keys in _MISSED_TAGS.items() if any(map(self.tag, keys))]
        words += ["the timecode"] if self.timecode else []
        return list(dict.fromkeys([*words, *self.notes.in_words(), *self.not_carried]))


def _tag(tags: Mapping[str, str], name: str) -> str | None:
    """Matroska's names are in capitals."""
    return next((value for key, value in tags.items() if key.lower() == name), None)


def codec_of(stream: Stream) -> str:
    context = stream.codec_context
    return context.codec.canonical_name if context else getattr(stream, "name", None) or ""


def is_cover(stream: Stream) -> bool:
    return bool(stream.disposition & Disposition.attached_pic)


def video_tracks(streams: Iterable[Stream]) -> list[VideoStream]:
    """In the order in which users count them."""
    videos = (stream for stream in streams if isinstance(stream, VideoStream) and not is_cover(stream))
    return sorted(videos, key=lambda stream: stream.index)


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
    return bool(header_as(source, muxer))


def header_as(source: Stream, muxer: str) -> bytes:
    """A file with a copy of this track and no packets; nothing, if the muxer refuses it.

    It also shows what FFmpeg knows of a track and PyAV does not tell.
    """
    file = io.BytesIO()
    # MP4 lists an empty track only if it is to be fragmented, and 360-degree tags only if "unofficial".
    is_video = muxer == "mp4" and source.type == "video"
    options = {"movflags": "empty_moov", "strict": "unofficial"} if is_video else {}
    try:
        with av.open(file, "w", format=muxer, container_options=options) as trial:
            trial.add_stream_from_template(source, opaque=True)
            trial.start_encoding()
    except (av.FFmpegError, ValueError):
        return b""
    return file.getvalue()
