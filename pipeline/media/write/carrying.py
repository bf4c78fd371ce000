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

from lumalift.pipeline.media.info import STEREO, VideoInfo, ratio
from lumalift.pipeline.media.tracks import Tracks, can_copy, codec_of, detached
from lumalift.pipeline.media.write.timecode import advanced
from lumalift.pipeline.media.write.tracks import ConvertedSound, ConvertedSubtitles, CopiedTrack, Track
from lumalift.pipeline.messages import Warn

_STALE_TAGS = re.compile(
    "(encoder|major_brand|minor_version|compatible_brands|vendor_id|alpha_mode|duration|bps|timecode|stereo_mode"
    "|number_of_frames|number_of_bytes|_statistics_.*)(-[a-z]{3})?",
    re.IGNORECASE,
)
"""These describe the old file's encoding, or are worked out anew."""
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
"""Any other tag needs QuickTime's keyed list, which some players ignore."""
_LIVE_AAC_RATE = 32_000
"""A file that was never closed plays its sound one AAC frame late, and at 8 kHz that would show."""
_COVER_TYPES = {"mjpeg": ("cover.jpg", "image/jpeg"), "png": ("cover.png", "image/png")}


def _fresh_tags(tags: Mapping[str, str]) -> dict[str, str]:
    return {key: value for key, value in tags.items() if not _STALE_TAGS.fullmatch(key)}


def _track_tags(source: Stream) -> dict[str, str]:
    """FFmpeg reads the title of an MP4's track as its name, but writes only a title."""
    tags = _fresh_tags(source.metadata)
    if "name" in tags and "title" not in tags:
        tags["title"] = tags.pop("name")
    return tags


def keyed_tags(held: Tracks, muxer: str) -> dict[str, str]:
    """The tags for which an MP4 or QuickTime muxer has no place of its own."""
    tags, plain = _fresh_tags(held.tags), _PLAIN_TAGS[muxer]
    return {key: text for key, text in tags.items() if re.sub("-[a-z]{3}$", "", key.lower()) not in plain}


def carry_over(
    info: VideoInfo, output: OutputContainer, video: Stream, warn: Warn
) -> tuple[dict[int, Track], list[str]]:
    """Set up the output's other tracks. Returns them by input track, and what is left behind."""
    held, muxer = info.tracks, output.format.name
    output.metadata.update(_fresh_tags(held.tags))
    if held.video is not None:
        video.metadata.update(_track_tags(held.video))
        video.disposition = held.video.disposition
    _copy_chapters(held, output, info.zero)

    tracks: dict[int, Track] = {}
    lost = [*held.not_carried, *([] if muxer in _PLAIN_TAGS else held.notes.in_words())]
    mode = held.video.metadata.get("stereo_mode", "mono") if held.video else "mono"
    if mode != "mono" and STEREO not in info.not_carried:  # anaglyph, which only Matroska knows
        if muxer == "matroska":
            video.metadata["stereo_mode"] = mode
        else:
            lost.append(STEREO)
    if held.timecode and not _copy_timecode(info, video):
        lost.append("the timecode")
    for source in held.others.values():
        if held.is_rebuilt(source):
            continue
        if source.type == "attachment" and muxer == "matroska":
            output.add_stream_from_template(source)
        elif source.index in held.covers and muxer == "matroska" and codec_of(source) in _COVER_TYPES:
            name, mimetype = _COVER_TYPES[codec_of(source)]
            output.add_attachment(
                source.metadata.get("filename", name), mimetype, bytes(held.covers[source.index])
            )
        elif track := _track_for(source, held, output, warn):
            track.stream.metadata.update(_track_tags(source))
            track.stream.disposition = source.disposition
            tracks[source.index] = track
        else:
            lost.append(held.name_of(source))
    return tracks, list(dict.fromkeys(lost))


def live_sound(held: Tracks, output: OutputContainer) -> dict[int, Track]:
    """The header is written before any packet, so only sound that the source describes in full is copied."""
    tracks: dict[int, Track] = {}
    for number, stream in held.others.items():
        sound, muxer = detached(stream), output.format.name
        assert isinstance(sound, AudioStream)
        fits = codec_of(sound) == "aac" or (muxer in ("mp4", "matroska") and can_copy(sound, muxer))
        if sound.codec_context.extradata and fits:
            tracks[number] = CopiedTrack(sound, output)
        else:
            tracks[number] = ConvertedSound(sound, output, 0 if muxer == "matroska" else _LIVE_AAC_RATE)
    return tracks


def _track_for(source: Stream, held: Tracks, output: OutputContainer, warn: Warn) -> Track | None:
    muxer = output.format.name
    if held.is_telemetry(source) and muxer in ("mp4", "mov"):
        return CopiedTrack(source, output)
    if source.codec_context is None:
        return None
    if isinstance(source, AudioStream):
        if not (source.codec_context.sample_rate and source.codec_context.layout.nb_channels):
            return None
        if can_copy(source, muxer):
            return CopiedTrack(source, output)
        sound = ConvertedSound(source, output)
        warn(f"{held.name_of(source)} does not fit this format, and is converted to {codec_of(sound.stream)}")
        return sound
    if isinstance(source, SubtitleStream):
        if can_copy(source, muxer):
            return CopiedTrack(source, output)
        if source.codec_context.codec.text_sub:
            with suppress(av.FFmpegError):
                return ConvertedSubtitles(source, output)
    if source.index in held.covers and muxer == "mp4" and codec_of(source) in _COVER_TYPES:
        return CopiedTrack(source, output)
    return None


def _copy_timecode(info: VideoInfo, video: Stream) -> bool:
    """Label the output's first frame as it was labelled in the input."""
    timecode = advanced(info.tracks.timecode or "", round(max(info.zero, 0) * info.rate), info.rate)
    if timecode is None:
        return False
    video.metadata["timecode"] = timecode
    for source in info.tracks.others.values():
        if "reel_name" in source.metadata:
            video.metadata["reel_name"] = source.metadata["reel_name"]
    return True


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
