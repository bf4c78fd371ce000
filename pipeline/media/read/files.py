"""Open a file of any kind as a source."""

import os
from contextlib import suppress

import av

from lumalift.errors import LumaliftError
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.names import Pattern
from lumalift.pipeline.media.read.bits import advise_on_bits, with_true_bits
from lumalift.pipeline.media.read.demuxer import Demuxer
from lumalift.pipeline.media.read.file_source import FileSource, PhotoSource
from lumalift.pipeline.media.read.opening import check_track_number, file_bytes
from lumalift.pipeline.media.read.pictures import decode_still, holds_still, read_tagged_still
from lumalift.pipeline.media.read.sequences import SequenceSource
from lumalift.pipeline.media.read.signatures import kind_of
from lumalift.pipeline.media.read.video import VideoSource
from lumalift.pipeline.messages import Warn, log_warning

_WORTH_SEEKING = 1.0
"""Seconds. A nearer start is reached sooner by decoding."""


def open_source(
    path: str | os.PathLike[str],
    settings: InputSettings | None = None,
    *,
    side_tracks: bool = False,
    threads: int | None = None,
    frames_at_once: bool = False,
    warn: Warn = log_warning,
) -> FileSource:
    """A video, a picture, a numbered sequence, or "-". `side_tracks` also reads sound and subtitles.

    `frames_at_once` is quicker, but now and then misses damage, which may then look different in each run.
    """
    path, settings = os.fspath(path), settings or InputSettings()
    source = _open(path, settings, side_tracks, threads, frames_at_once, warn)
    advise_on_bits(source.first, settings.bits, warn)
    return source


def _open(
    path: str,
    settings: InputSettings,
    side_tracks: bool,
    threads: int | None,
    frames_at_once: bool,
    warn: Warn,
) -> FileSource:
    pattern = None if os.path.lexists(path) else Pattern.parse(path)
    if pattern and (pictures := pattern.existing()):
        check_track_number(path, settings.video_track, 1)
        return SequenceSource(path, pictures, settings, warn)

    kind = kind_of(path)
    if kind:
        check_track_number(path, settings.video_track, 1)
    if kind == "animated webp":
        from lumalift.pipeline.media.read.stills.animation import AnimationSource

        return AnimationSource(path, file_bytes(path), settings, warn)
    if kind:
        frame, info = read_tagged_still(path, warn)
        return PhotoSource(path, with_true_bits(frame, settings.bits), info)
    demuxer = Demuxer(path, settings.video_track)
    if holds_still(demuxer.container, path):
        with demuxer.container:
            frame, info = decode_still(demuxer.container, demuxer.video, path, warn, strict=settings.strict)
        return PhotoSource(path, with_true_bits(frame, settings.bits), info)

    start = settings.start or 0
    if start >= _WORTH_SEEKING and demuxer.can_seek and settings.fps is None:
        past_the_end = start > (demuxer.duration or start)
        with VideoSource(demuxer, InputSettings(), warn, threads=1) as opening:
            origin = opening.origin
        with suppress(av.FFmpegError, *([] if past_the_end else [LumaliftError])):
            source = VideoSource(
                Demuxer(path, settings.video_track),
                settings,
                warn,
                side_tracks=side_tracks,
                threads=threads,
                origin=origin,
            )
            if source.earliest_time <= start:
                return source
            source.close()
        # The index is missing or wrong, so decode from the beginning.
        demuxer = Demuxer(path, settings.video_track)
    return VideoSource(
        demuxer, settings, warn, side_tracks=side_tracks, threads=threads, frames_at_once=frames_at_once
    )
