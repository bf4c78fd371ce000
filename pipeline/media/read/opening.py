"""Open a local input, or say why it cannot be read."""

import os
import stat
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer
from av.stream import Disposition
from av.video.stream import VideoStream

from lumalift.errors import LumaliftError
from lumalift.pipeline.media.names import STANDARD_STREAM, file_url, input_name
from lumalift.pipeline.media.tracks import video_tracks
from lumalift.pipeline.messages import counted

MAX_VIDEO_PIXELS = 8192 * 8192
MAX_STILL_PIXELS = 250_000_000
MAX_SIDE = 65_000
"""The kernels take 65,535, which must leave room for a stage to pad its rows."""

# av 18 fails on tags that are not UTF-8 unless told otherwise; av 19 does not, and has no such argument.
LENIENT_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__.startswith("18.") else {}

_TEXT_ART = {"tty", "bin", "xbin", "adf", "idf"}
"""Formats by which FFmpeg would show any text or data file as a video."""
_PLAYLISTS = (b"#EXTM3U", b"ffconcat", b"v=0")


def open_container(path: str, video_track: int | None = None) -> tuple[InputContainer, VideoStream]:
    """The container and one video track, by default the main one. No file makes FFmpeg open the network."""
    piped = path == STANDARD_STREAM
    if piped and os.isatty(0):
        raise LumaliftError("standard input is a terminal; pipe Y4M video into it, or name a file")
    head = b"" if piped else _first_bytes(path)
    options = {
        "protocol_whitelist": "pipe" if piped else "file",
        "pattern_type": "none",  # a %d in the name of a picture is just part of the name
        "max_pixels": str(MAX_STILL_PIXELS),
    }
    try:
        container = av.open("pipe:0" if piped else file_url(path), "r", options=options, **LENIENT_TAGS)
    except av.FFmpegError as error:
        raise LumaliftError(f"{input_name(path)} {_why_unreadable(head)}") from error
    with ExitStack() as on_failure:
        on_failure.callback(container.close)
        stream = _chosen_video(container, input_name(path), video_track)
        on_failure.pop_all()
    return container, stream


def _first_bytes(path: str) -> bytes:
    try:
        status = Path(path).stat()
        if stat.S_ISDIR(status.st_mode):
            raise LumaliftError(f"{path} is a folder; name a video or a picture in it")
        if not stat.S_ISREG(status.st_mode):
            return b""
        with Path(path).open("rb") as file:
            head = file.read(16)
    except (FileNotFoundError, NotADirectoryError, ValueError):
        if "://" in path:  # not repeated, as it may hold a password
            raise LumaliftError("the input is a network address; name a local file") from None
        raise LumaliftError(f"{path} does not exist; check the name and the folder") from None
    except OSError as error:
        raise _cannot_read(path, error) from error
    if not head:
        raise LumaliftError(f"{path} is empty; copy or export it again")
    return head


def file_bytes(path: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise _cannot_read(path, error) from error


def _cannot_read(path: str, error: OSError) -> LumaliftError:
    return LumaliftError(f"cannot read {path}: {error.strerror}; check the file and its folder")


def _why_unreadable(head: bytes) -> str:
    if head[4:8] in (b"ftyp", b"mdat"):
        return (
            "is an MP4 with no usable index (moov), as left by an interrupted recording or copy; "
            "export it again, or rebuild the index with a repair tool such as untrunc"
        )
    if head.startswith(_PLAYLISTS):
        return "is a playlist whose parts are missing or on the network; name the video files themselves"
    return "is not a video or picture in a known format, or its header is damaged; check that it plays"


def _chosen_video(container: InputContainer, name: str, number: int | None) -> VideoStream:
    if container.format.name in _TEXT_ART:
        raise LumaliftError(f"{name} is text or data, not a video or a picture; check the name")
    videos = video_tracks(container.streams)
    if not videos:
        holds = "only sound" if container.streams.audio else "no video"
        raise LumaliftError(f"{name} holds {holds}; name a video or a picture")
    parts = [stream for stream in videos if stream.metadata.get("title") != "Alpha"]
    if len(parts) > 1 and container.metadata.get("major_brand") in ("heic", "heix", "mif1", "avif"):
        raise LumaliftError(f"{name} is a HEIF picture that cannot be read from a pipe; name the file")
    if number is not None:
        check_track_number(name, number, len(videos))
        videos = [videos[number - 1]]
    decodable = [stream for stream in videos if stream.codec_context is not None]
    if not decodable:
        raise LumaliftError(f"{name} uses a video codec that cannot be decoded; export it as H.264")
    decodable.sort(key=lambda stream: not stream.disposition & Disposition.default)  # the one players show
    decodable.sort(key=lambda stream: stream.frames == 1)  # an animated AVIF begins with a still poster
    # A recorder's transport stream may announce tracks that it never fills.
    return next((stream for stream in decodable if stream.codec_context.width), decodable[0])


def check_track_number(name: str, number: int | None, tracks: int) -> None:
    if number is not None and number > tracks:
        raise LumaliftError(
            f"{name} has only {counted(tracks, 'video track')}; choose a lower number than {number}"
        )


def check_size(name: str, width: int, height: int, limit: int) -> None:
    if width * height > limit:
        raise LumaliftError(
            f"{name} is {width}x{height}, over the limit of {limit // 10**6} megapixels; scale it down first"
        )
    if max(width, height) > MAX_SIDE:
        raise LumaliftError(
            f"{name} is {width}x{height}, over the limit of {MAX_SIDE} pixels a side; "
            "scale it down or cut it up first"
        )


def nothing_decodes(name: str, limit: int) -> LumaliftError:
    return LumaliftError(
        f"no picture in {name} can be decoded: it is damaged, encrypted or over the limit of "
        f"{limit // 10**6} megapixels; check that it plays"
    )
