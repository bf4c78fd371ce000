"""Compressed packets and their description, in a form that outlives the connection they came from."""

import gc
import io
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar, cast

import av
from av.audio.stream import AudioStream
from av.container import InputContainer
from av.stream import Stream
from av.video.stream import VideoStream

from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.source import SidePacket, Source

TICK = Fraction(1, 90_000)

Kind = TypeVar("Kind", bound=Stream)


def detached(stream: Kind) -> Kind:
    """A track's parameters with a fresh decoder. FFmpeg frees the track itself when its input closes."""
    holder = av.open(io.BytesIO(), "w", format="null")
    return cast(Kind, holder.add_stream_from_template(cast(Any, stream), opaque=True))


def free_closed() -> None:
    """PyAV's filters and tracks form cycles, too small for Python to hurry, that hold threads and memory."""
    gc.collect()


def first_sound(container: InputContainer) -> AudioStream | None:
    known = (s for s in container.streams.audio if s.codec_context is not None)
    return next((s for s in known if s.codec_context.sample_rate and s.codec_context.channels), None)


@dataclass(frozen=True, eq=False)
class Layout:
    """The tracks of one connection."""

    info: VideoInfo
    mode: str
    """In words, such as "1280x720, 30 fps, mjpeg"."""
    video: VideoStream | None = None
    """None if the video's own packets are not passed on."""
    sound: AudioStream | None = None
    sound_track: int | None = None
    start: float = 0.0
    """Earlier frames belong to an earlier connection."""

    @classmethod
    def of_file(cls, source: Source) -> "Layout":
        sound = first_sound(source.extras.container) if source.extras else None
        mode = describe_mode(source.first.width, source.first.height, source.info.rate, None, sound)
        return cls(source.info, mode, None, sound and detached(sound), sound.index if sound else None)

    def sound_from_file(self, side: SidePacket, offset: float) -> "LivePacket | None":
        if side.track != self.sound_track:
            return None
        return LivePacket(self, bytes(side.packet), side.time + offset, side.duration)


def describe_mode(
    width: int, height: int, rate: Fraction | None, codec: str | None, sound: AudioStream | None
) -> str:
    parts = [
        f"{width}x{height}" if width else None,
        f"{float(rate):.4g} fps" if rate else None,
        codec,
        f"{sound.codec_context.codec.canonical_name} sound" if sound else None,
    ]
    return ", ".join(part for part in parts if part)


class LivePacket(NamedTuple):
    layout: Layout
    data: bytes
    time: float
    """When it is shown or heard, on the clock of the source's frames."""
    duration: float
    is_video: bool = False
    is_keyframe: bool = True

    def to_av(self, tick: Fraction = TICK) -> "av.Packet[Any]":
        """A new packet each time, as muxers change theirs."""
        packet: av.Packet[Any] = av.Packet(len(self.data))  # so that it has the padding that decoders need
        packet.update(self.data)
        packet.pts, packet.duration = round(self.time / tick), round(self.duration / tick)
        packet.time_base, packet.is_keyframe = tick, self.is_keyframe
        return packet
