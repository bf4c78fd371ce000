"""Sound and subtitle tracks: copied where the container allows, else converted."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

import av
import av.filter
from av.audio.stream import AudioStream
from av.container import OutputContainer
from av.stream import Stream
from av.subtitles.codeccontext import SubtitleCodecContext
from av.subtitles.stream import SubtitleStream

from lumalift.pipeline.media.info import ratio

_SOUND_ENCODERS = {"matroska": "flac", "webm": "libopus"}
"""Every other format gets AAC."""
_SUBTITLE_ENCODERS = {"mp4": "mov_text", "mov": "mov_text", "matroska": "ass", "webm": "webvtt"}
_BITS_PER_CHANNEL = 96_000
_MAX_CHANNELS = 8
_OPUS_LAYOUTS = {3: "3.0", 4: "quad"}
"""Where Opus does not take FFmpeg's usual layout for the number of channels."""
_LONGEST_SILENCE = 10.0
"""Seconds. A longer pause in the sound is left as a pause, not filled."""
_MILLISECOND = Fraction(1, 1000)


class Track(ABC):
    stream: Stream
    changes_at: float | None = None
    """When copied sound first takes a form that the output's header does not describe."""

    @abstractmethod
    def packets(self, packet: "av.Packet[Any]", time: float, duration: float) -> "Iterator[av.Packet[Any]]":
        """What to write for one packet of the input, at a time on the output's clock."""

    def drain(self) -> "Iterator[av.Packet[Any]]":
        return iter(())


def _adts_form(packet: "av.Packet[Any]") -> int | None:
    """The bits of a bare AAC packet's header that give its sample rate and channels."""
    header = int.from_bytes(bytes(packet)[:4])
    return header & 0x3DC0 if header >> 20 == 0xFFF else None


class CopiedTrack(Track):
    def __init__(self, source: Stream, output: OutputContainer) -> None:
        self.stream = output.add_stream_from_template(source, opaque=True)
        self._tick = ratio(source.time_base) or _MILLISECOND
        self._is_sound = source.type == "audio"
        # Bare AAC is described to the muxer by its first packet, so that one has to decode.
        context = source.codec_context
        bare = isinstance(context, av.AudioCodecContext) and context.name == "aac" and not context.extradata
        self._checker = context if bare else None
        self._form: int | None = None
        self._unlike = 0

    def packets(self, packet: "av.Packet[Any]", time: float, duration: float) -> "Iterator[av.Packet[Any]]":
        if isinstance(self._checker, av.AudioCodecContext):
            self._checker.decode(packet)
            self._checker, self._form = None, _adts_form(packet)
        if self._form is not None and self.changes_at is None:
            self._unlike = self._unlike + 1 if _adts_form(packet) not in (self._form, None) else 0
            self.changes_at = time if self._unlike > 1 else None  # one alone is damage
        if self.stream.type == "data" and time < 0 and time + duration < _MILLISECOND:
            return  # it ends as the output begins
        tick = ratio(packet.time_base) or self._tick
        if not self._is_sound:
            time, duration = max(time, 0), duration + min(time, 0)
            packet.duration = max(round(duration / tick), 0)
        packet.pts = packet.dts = round(time / tick)
        packet.stream = self.stream
        yield packet


class ConvertedSound(Track):
    stream: AudioStream

    def __init__(self, source: AudioStream, output: OutputContainer, lowest_rate: int = 0) -> None:
        self._decoder = source.codec_context
        name = _SOUND_ENCODERS.get(output.format.name, "aac")
        rate = max(self._decoder.sample_rate, lowest_rate)
        rates = av.Codec(name, "w").audio_rates or [rate]
        rate = min((known for known in rates if known >= rate), default=max(rates))
        channels = min(self._decoder.layout.nb_channels, _MAX_CHANNELS)
        stream = output.add_stream(name, rate, time_base=Fraction(1, rate))
        assert isinstance(stream, AudioStream)
        self.stream, self._encoder = stream, stream.codec_context
        layouts = _OPUS_LAYOUTS if name == "libopus" else {}
        self._encoder.layout = av.AudioLayout(layouts.get(channels, f"{channels}c"))
        if name != "flac":
            self._encoder.bit_rate = channels * min(_BITS_PER_CHANNEL, 4 * rate)
        elif self._decoder.format is not None and self._decoder.format.bytes > 2:
            self._encoder.format = av.AudioFormat("s32")
        self._graph: av.filter.Graph | None = None
        self._form: tuple[object, ...] = ()
        self._end = 0.0

    def packets(self, packet: "av.Packet[Any]", time: float, duration: float) -> "Iterator[av.Packet[Any]]":
        for sound in self._decoder.decode(packet):
            form = sound.sample_rate, sound.format.name, sound.layout.name
            if self._graph is None or form != self._form or time - self._end > _LONGEST_SILENCE:
                yield from self._resample(None)
                self._graph, self._form = self._resampler(sound), form
            sound.time_base = Fraction(1, sound.sample_rate)
            sound.pts = round(time * sound.sample_rate)
            self._end = time = time + sound.samples / sound.sample_rate
            yield from self._resample(sound)

    def drain(self) -> "Iterator[av.Packet[Any]]":
        yield from self._resample(None)
        yield from self.stream.encode(None)

    def _resampler(self, sound: av.AudioFrame) -> av.filter.Graph:
        """It also fills holes with silence, so that the sound stays with the picture."""
        graph, encoder = av.filter.Graph(), self._encoder
        entry = graph.add_abuffer(
            sample_rate=sound.sample_rate,
            format=sound.format,
            layout=sound.layout,
            time_base=Fraction(1, sound.sample_rate),
        )
        assert encoder.format is not None
        form = f"f={encoder.format.name}:r={encoder.sample_rate}:cl={encoder.layout.name}"
        resample = graph.add("aresample", "async=1:min_hard_comp=0.05")
        graph.link_nodes(entry, resample, graph.add("aformat", form), graph.add("abuffersink"))
        return graph

    def _resample(self, sound: av.AudioFrame | None) -> "Iterator[av.Packet[Any]]":
        graph = self._graph
        if graph is None:
            return
        self._graph = None if sound is None else graph
        graph.push(sound)
        with suppress(BlockingIOError, EOFError):
            while isinstance(resampled := graph.pull(), av.AudioFrame):
                yield from self.stream.encode(resampled)


class ConvertedSubtitles(Track):
    def __init__(self, source: SubtitleStream, output: OutputContainer) -> None:
        self.stream = output.add_stream(_SUBTITLE_ENCODERS[output.format.name], time_base=_MILLISECOND)
        decoder, encoder = source.codec_context, self.stream.codec_context
        assert isinstance(decoder, SubtitleCodecContext) and isinstance(encoder, SubtitleCodecContext)
        decoder.open(strict=False)
        encoder.subtitle_header = decoder.subtitle_header
        self._decoder, self._encoder = decoder, encoder

    def packets(self, packet: "av.Packet[Any]", time: float, duration: float) -> "Iterator[av.Packet[Any]]":
        subtitle = self._decoder.decode2(packet)
        if subtitle is None or not len(subtitle):
            return
        converted = self._encoder.encode_subtitle(subtitle)
        converted.stream, converted.time_base = self.stream, _MILLISECOND
        converted.pts = converted.dts = round(max(time, 0) * 1000)
        converted.duration = max(round((duration + min(time, 0)) * 1000), 0)
        yield converted
