"""Outputs that hold nothing back: enhanced frames or untouched packets, each with the source's sound."""

from dataclasses import replace
from typing import Protocol

import av
from av.codec.context import ThreadType
from av.container import OutputContainer

from lumalift.pipeline.io_settings import OutputSettings
from lumalift.pipeline.media.read.decoder import available_cores
from lumalift.pipeline.media.info import ratio
from lumalift.pipeline.media.live.packets import TICK, Layout, LivePacket, detached
from lumalift.pipeline.messages import Warn
from lumalift.pipeline.media.write.side_tracks import SideTracks
from lumalift.pipeline.media.source import SidePacket
from lumalift.pipeline.media.write.tracks import ConvertedSound, CopiedTrack, can_copy
from lumalift.pipeline.media.write.video import VideoSink
from lumalift.stages.frame import Frame

PROMPT = {"flush_packets": "1", "max_interleave_delta": "250000"}
"""Muxer options. By default video would wait ten seconds for sound that has stopped."""
_KEYFRAME_SECONDS = 2
_AAC_RATE = 32_000
"""A file that was never closed plays its sound one AAC frame late, and at 8 kHz that would show."""
_PIXELS_A_CORE_SECOND = 12e6
"""What a core decodes, enhances and encodes at the default speed, with half of its time to spare."""
_MAX_REORDERING = 1.0
"""Seconds by which a frame may be shown later than it is decoded."""


def in_real_time(settings: OutputSettings, pixels_a_second: float, cores: int) -> OutputSettings:
    """A larger file is better than lost frames, so where cores are few the encoder does the least it can."""
    if "speed" in settings.model_fields_set or pixels_a_second <= cores * _PIXELS_A_CORE_SECOND:
        return settings
    return settings.model_copy(update={"speed": "ultrafast"})


class LiveSink(Protocol):
    def put(self, item: Frame | LivePacket) -> None: ...
    def close(self) -> None: ...


class EnhancedSink(VideoSink):
    def __init__(
        self, output: OutputContainer, first: Frame, layout: Layout, settings: OutputSettings, warn: Warn
    ) -> None:
        self._layout = layout
        info = replace(layout.info, zero=first.time or 0.0, time_base=TICK)
        settings = in_real_time(settings, first.width * first.height * float(info.rate), available_cores())
        super().__init__(output, output.format.name, first, info, settings, None, warn)

    def _tune(self, context: av.VideoCodecContext) -> None:
        context.thread_type = ThreadType.SLICE
        context.gop_size = max(round(_KEYFRAME_SECONDS * self._info.rate), 1)
        context.max_b_frames = 0
        if context.name in ("libx264", "libx265"):
            context.options["tune"] = "zerolatency"
        elif context.name == "libvpx-vp9":
            context.options["lag-in-frames"] = "0"
        elif context.name == "libsvtav1":
            context.options["svtav1-params"] = f"{context.options['svtav1-params']}:pred-struct=1"

    def _losses(self, first: Frame) -> list[str]:
        """Nearly every webcam sends 4:2:2, and nobody needs telling that it is recorded as 4:2:0."""
        return [loss for loss in super()._losses(first) if "colour detail" not in loss]

    def _start(self) -> None:
        _add_sound(self._side, self._output, self._layout)
        super()._start()

    def put(self, item: Frame | LivePacket) -> None:
        if isinstance(item, Frame):
            self.write(item)
        else:
            self.carry(_as_side_packets(item))


class UntouchedSink:
    """It starts at a keyframe, and writes Matroska."""

    def __init__(self, output: OutputContainer, first: LivePacket, warn: Warn) -> None:
        assert first.layout.video is not None
        self._output, self._zero = output, first.time
        self._video = output.add_stream_from_template(first.layout.video, opaque=True)
        self._side = SideTracks(output, self._zero, warn)
        self._dts = round(-_MAX_REORDERING / TICK)
        _add_sound(self._side, output, first.layout)
        output.start_encoding()

    def put(self, item: Frame | LivePacket) -> None:
        assert isinstance(item, LivePacket)
        if not item.is_video:
            self._side.carry(_as_side_packets(item))
            return
        # Matroska stores no decoding times, but its muxer wants some, and RTSP has none.
        packet = item._replace(time=max(item.time - self._zero, 0)).to_av()
        packet.dts = self._dts = max(self._dts, (packet.pts or 0) - round(_MAX_REORDERING / TICK))
        packet.pts, packet.stream = max(packet.pts or 0, self._dts), self._video
        self._output.mux_one(packet)

    def close(self) -> None:
        with self._output:
            self._side.finish()


def _add_sound(side: SideTracks, output: OutputContainer, layout: Layout) -> None:
    """The header is written before any packet, so only sound that the source describes in full is copied."""
    if layout.sound is None:
        return
    sound, muxer = detached(layout.sound), output.format.name
    codec = sound.codec_context.codec.canonical_name
    is_described = bool(sound.codec_context.extradata)
    fits = codec == "aac" or (muxer in ("mp4", "matroska") and can_copy(sound, muxer))
    if is_described and fits:
        side.tracks[0] = CopiedTrack(sound, output)
    else:
        side.tracks[0] = ConvertedSound(sound, output, 0 if muxer == "matroska" else _AAC_RATE)


def _as_side_packets(sound: LivePacket) -> list[SidePacket]:
    tick = ratio(sound.layout.sound.time_base) if sound.layout.sound else None
    return [SidePacket(sound.to_av(tick or TICK), 0, sound.time, sound.duration)]
