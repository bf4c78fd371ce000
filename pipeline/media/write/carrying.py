"""Move all that is not frames from one container to another, and name what does not fit."""

import re
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction

import av
from av.audio.stream import AudioStream
from av.container import OutputContainer
from av.stream import Stream
from av.subtitles.stream import SubtitleStream

from lumalift.pipeline.media.info import ratio
from lumalift.pipeline.media.tracks import Tracks, can_copy, detached
from lumalift.pipeline.media.write.tracks import ConvertedSound, ConvertedSubtitles, CopiedTrack, Track
from lumalift.pipeline.messages import Warn

_STALE_TAGS = re.compile(
    "(encoder|major_brand|minor_version|compatible_brands|vendor_id|alpha_mode|duration|bps"
    "|number_of_frames|number_of_bytes|_statistics_.*)(-[a-z]{3})?",
    re.IGNORECASE,
)
"""These describe the old file's encoding, not its content."""
_COMMON_TAGS = {
    "title",
    "artist",
    "album",
    "date",
    "comment",
    "genre",
    "copyright",
    "creation_time",
    "location",
}
_PLAIN_TAGS = {
    "mp4": _COMMON_TAGS | {"album_artist", "composer", "description", "synopsis", "show", "track", "disc"},
    "mov": _COMMON_TAGS | {"make", "model", "keywords"},
}
"""Any other tag needs QuickTime's keyed list, which some players ignore and which holds no cover."""
_LIVE_AAC_RATE = 32_000
"""A file that was never closed plays its sound one AAC frame late, and at 8 kHz that would show."""
_COVER_TYPES = {"mjpeg": ("cover.jpg", "image/jpeg"), "png": ("cover.png", "image/png")}


def _fresh_tags(tags: Mapping[str, str]) -> dict[str, str]:
    return {key: value for key, value in tags.items() if not _STALE_TAGS.fullmatch(key)}


def unusual_tags(held: Tracks, muxer: str) -> list[str]:
    if muxer not in _PLAIN_TAGS:
        return []
    keys = _fresh_tags(held.tags)
    return [key for key in keys if re.sub("-[a-z]{3}$", "", key.lower()) not in _PLAIN_TAGS[muxer]]


def keeps_cover(held: Tracks, muxer: str) -> bool:
    return bool(held.covers) and muxer == "mp4"


def carry_over(
    held: Tracks, output: OutputContainer, video: Stream, zero: float, warn: Warn
) -> tuple[dict[int, Track], list[str]]:
    """Set up the output's other tracks. Returns them by input track, and what is left behind."""
    muxer = output.format.name
    output.metadata.update(_fresh_tags(held.tags))
    if held.video is not None:
        video.metadata.update(_fresh_tags(held.video.metadata))
        video.disposition = held.video.disposition
    _copy_chapters(held, output, zero)

    tracks: dict[int, Track] = {}
    lost = [f"the tag {key}" for key in unusual_tags(held, muxer)] if keeps_cover(held, muxer) else []
    for source in held.others.values():
        if _is_rebuilt(source, held):
            continue
        if source.type == "attachment" and muxer == "matroska":
            output.add_stream_from_template(source)
        elif source.index in held.covers and muxer == "matroska" and _codec(source) in _COVER_TYPES:
            name, mimetype = _COVER_TYPES[_codec(source)]
            output.add_attachment(
                source.metadata.get("filename", name), mimetype, bytes(held.covers[source.index])
            )
        elif track := _track_for(source, held, output, warn):
            track.stream.metadata.update(_fresh_tags(source.metadata))
            track.stream.disposition = source.disposition
            tracks[source.index] = track
        else:
            lost.append("the cover picture" if source.index in held.covers else _describe(source))
    return tracks, lost


def live_sound(held: Tracks, output: OutputContainer) -> dict[int, Track]:
    """The header is written before any packet, so only sound that the source describes in full is copied."""
    tracks: dict[int, Track] = {}
    for number, stream in held.others.items():
        sound, muxer = detached(stream), output.format.name
        assert isinstance(sound, AudioStream)
        fits = _codec(sound) == "aac" or (muxer in ("mp4", "matroska") and can_copy(sound, muxer))
        if sound.codec_context.extradata and fits:
            tracks[number] = CopiedTrack(sound, output)
        else:
            tracks[number] = ConvertedSound(sound, output, 0 if muxer == "matroska" else _LIVE_AAC_RATE)
    return tracks


def _track_for(source: Stream, held: Tracks, output: OutputContainer, warn: Warn) -> Track | None:
    muxer = output.format.name
    if source.codec_context is None:
        return None
    if isinstance(source, AudioStream):
        if not (source.codec_context.sample_rate and source.codec_context.layout.nb_channels):
            return None
        if can_copy(source, muxer):
            return CopiedTrack(source, output)
        sound = ConvertedSound(source, output)
        warn(f"{_describe(source)} does not fit this format, and is converted to {_codec(sound.stream)}")
        return sound
    if isinstance(source, SubtitleStream):
        if can_copy(source, muxer):
            return CopiedTrack(source, output)
        if source.codec_context.codec.text_sub:
            with suppress(av.FFmpegError):
                return ConvertedSubtitles(source, output)
    if source.index in held.covers and keeps_cover(held, muxer) and _codec(source) in _COVER_TYPES:
        return CopiedTrack(source, output)
    return None


def _is_rebuilt(source: Stream, held: Tracks) -> bool:
    """QuickTime keeps chapter titles and the timecode in tracks, which its muxer makes anew."""
    if source.type != "data":
        return False
    if "timecode" in source.metadata:
        return True
    return source.frames == len(held.chapters) > 0 and _codec(source) == "bin_data"


def _codec(stream: Stream) -> str:
    context = stream.codec_context
    return context.codec.canonical_name if context else getattr(stream, "name", None) or ""


def _describe(stream: Stream) -> str:
    detail = stream.metadata.get("filename") or _codec(stream) or stream.metadata.get("handler_name")
    return f"{stream.type} track {stream.index}" + (f" ({detail})" if detail else "")


def _copy_chapters(held: Tracks, output: OutputContainer, zero: float) -> None:
    chapters = []
    for chapter in held.chapters:
        tick = float(ratio(chapter["time_base"]) or 0)
        start, end = (ticks * tick - held.origin for ticks in (chapter["start"], chapter["end"]))
        if end >= zero and (held.end is None or start < held.end):
            start, end = max(start, zero), max(min(end, held.end or end), start, zero)
            chapter = chapter.copy()
            chapter["time_base"] = Fraction(1, 1000)
            chapter["start"], chapter["end"] = round((start - zero) * 1000), round((end - zero) * 1000)
            chapters.append(chapter)
    output.set_chapters(chapters)
