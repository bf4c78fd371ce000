"""Move all that is not frames from one container to another, and name what does not fit."""

import re
from contextlib import suppress
from fractions import Fraction

import av
from av.audio.stream import AudioStream
from av.container import OutputContainer
from av.stream import Stream
from av.subtitles.stream import SubtitleStream

from lumalift.pipeline.media.info import ratio
from lumalift.pipeline.messages import Warn
from lumalift.pipeline.media.source import Extras
from lumalift.pipeline.media.write.tracks import ConvertedSound, ConvertedSubtitles, CopiedTrack, Track, can_copy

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
_COVER_TYPES = {"mjpeg": ("cover.jpg", "image/jpeg"), "png": ("cover.png", "image/png")}


def _fresh_tags(tags: dict[str, str]) -> dict[str, str]:
    return {key: value for key, value in tags.items() if not _STALE_TAGS.fullmatch(key)}


def unusual_tags(extras: Extras, muxer: str) -> list[str]:
    if muxer not in _PLAIN_TAGS:
        return []
    keys = _fresh_tags(extras.container.metadata)
    return [key for key in keys if re.sub("-[a-z]{3}$", "", key.lower()) not in _PLAIN_TAGS[muxer]]


def keeps_cover(extras: Extras, muxer: str) -> bool:
    return bool(extras.covers) and muxer == "mp4"


def carry_over(
    extras: Extras, output: OutputContainer, video: Stream, zero: float, warn: Warn
) -> tuple[dict[int, Track], list[str]]:
    """Set up the output's other tracks. Returns them by input track, and what is left behind."""
    muxer = output.format.name
    output.metadata.update(_fresh_tags(extras.container.metadata))
    video.metadata.update(_fresh_tags(extras.video.metadata))
    video.disposition = extras.video.disposition
    _copy_chapters(extras, output, zero)

    tracks: dict[int, Track] = {}
    lost = [f"the tag {key}" for key in unusual_tags(extras, muxer)] if keeps_cover(extras, muxer) else []
    for source in extras.container.streams:
        if source is extras.video or _is_rebuilt(source, extras):
            continue
        if source.type == "attachment" and muxer == "matroska":
            output.add_stream_from_template(source)
        elif source.index in extras.covers and muxer == "matroska" and _codec(source) in _COVER_TYPES:
            name, mimetype = _COVER_TYPES[_codec(source)]
            output.add_attachment(
                source.metadata.get("filename", name), mimetype, bytes(extras.covers[source.index])
            )
        elif track := _track_for(source, extras, output, warn):
            track.stream.metadata.update(_fresh_tags(source.metadata))
            track.stream.disposition = source.disposition
            tracks[source.index] = track
        else:
            lost.append("the cover picture" if source.index in extras.covers else _describe(source))
    return tracks, lost


def _track_for(source: Stream, extras: Extras, output: OutputContainer, warn: Warn) -> Track | None:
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
    if source.index in extras.covers and keeps_cover(extras, muxer) and _codec(source) in _COVER_TYPES:
        return CopiedTrack(source, output)
    return None


def _is_rebuilt(source: Stream, extras: Extras) -> bool:
    """QuickTime keeps chapter titles and the timecode in tracks, which its muxer makes anew."""
    if source.type != "data":
        return False
    if "timecode" in source.metadata:
        return True
    return source.frames == len(extras.container.chapters()) > 0 and _codec(source) == "bin_data"


def _codec(stream: Stream) -> str:
    context = stream.codec_context
    return context.codec.canonical_name if context else getattr(stream, "name", None) or ""


def _describe(stream: Stream) -> str:
    detail = stream.metadata.get("filename") or _codec(stream) or stream.metadata.get("handler_name")
    return f"{stream.type} track {stream.index}" + (f" ({detail})" if detail else "")


def _copy_chapters(extras: Extras, output: OutputContainer, zero: float) -> None:
    chapters = []
    for chapter in extras.container.chapters():
        tick = float(ratio(chapter["time_base"]) or 0)
        start, end = (ticks * tick - extras.origin for ticks in (chapter["start"], chapter["end"]))
        if end >= zero and (extras.end is None or start < extras.end):
            start, end = max(start, zero), max(min(end, extras.end or end), start, zero)
            chapter = chapter.copy()
            chapter["time_base"] = Fraction(1, 1000)
            chapter["start"], chapter["end"] = round((start - zero) * 1000), round((end - zero) * 1000)
            chapters.append(chapter)
    output.set_chapters(chapters)
