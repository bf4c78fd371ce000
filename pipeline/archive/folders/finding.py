"""Which files the command's inputs stand for."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from lumalift.errors import LumaliftError
from lumalift.pipeline.media.read.pictures import survey
from lumalift.pipeline.media.read.signatures import UnsupportedPictureError

_PICTURES = frozenset(
    ".avif .bmp .dpx .heic .heif .jfif .jp2 .jpe .jpeg .jpg .mpo .pam .pbm .pcx .pgm .png .pnm .ppm .qoi "  # noqa: SIM905
    ".tga .tif .tiff .webp".split()
)
_VIDEOS = frozenset(
    ".264 .265 .3gp .asf .avi .dav .flv .h264 .h265 .hevc .m2ts .m4v .mjpeg .mjpg .mkv .mov .mp4 .mpeg .mpg "  # noqa: SIM905
    ".mts .mxf .ps .ts .vob .webm .wmv .y4m".split()
)
_NEVER_MEDIA = frozenset(
    (".exe", ".dll", ".ico", ".m3u", ".m3u8", ".mpd", ".ffconcat", ".svg", ".pdf", ".zip", ".thm")
)
"""FFmpeg may find pictures in these, but they are a recorder's player, thumbnails or list of files."""
_SYSTEM_FOLDERS = ("$RECYCLE.BIN", "System Volume Information", "lost+found", "@eaDir", "__MACOSX")


def natural_key(name: str) -> tuple[list[tuple[str, int]], str]:
    """A key that sorts 9 before 10."""
    parts = re.findall(r"(\D*)(\d*)", name.casefold(), re.ASCII)
    return [(text, int(digits or -1)) for text, digits in parts], name


def is_glob(name: str) -> bool:
    """Whether a name is a pattern, which the shells of Windows leave to the program."""
    return not os.path.lexists(name) and any(mark in name for mark in "*?[") and "://" not in name


def expanded(names: Sequence[str]) -> list[str]:
    """The names with their patterns expanded. One that matches nothing stays, to be named as missing."""
    paths = []
    for name in names:
        matches = glob.glob(name, recursive=True) if is_glob(name) else []  # noqa: PTH207
        paths += sorted(matches, key=natural_key) or [name]
    return paths


@dataclass
class FoundFiles:
    """The files among the inputs, and the folders that could not be read."""

    files: list[Path] = field(default_factory=list)
    others: list[Path] = field(default_factory=list)
    """Files in the folders that are left alone."""
    unsupported: dict[Path, str] = field(default_factory=dict)
    """Those of `others` that are pictures all the same, such as raw photos, each with its remedy."""
    unreadable: dict[Path, str] = field(default_factory=dict)


def find(inputs: Sequence[Path], output: Path) -> FoundFiles:
    """The media among the inputs. A named file is always taken; folders are searched, but not the output."""
    found, seen = FoundFiles(), {output.resolve()}
    for path in inputs:
        if not path.is_dir():
            found.files.append(path)
            continue
        for file in _walk(path, seen, found):
            try:
                (found.files if _is_media(file) else found.others).append(file)
            except UnsupportedPictureError as error:
                found.others.append(file)
                found.unsupported[file] = str(error)
    found.files = list({os.path.abspath(file): file for file in found.files}.values())  # noqa: PTH100
    return found


def _walk(folder: Path, seen: set[Path], found: FoundFiles) -> Iterator[Path]:
    if folder.resolve() in seen:  # also ends a loop of links
        return
    seen.add(folder.resolve())
    try:
        paths = sorted(folder.iterdir(), key=lambda path: natural_key(path.name))
        paths = [path for path in paths if not path.name.startswith(".") and path.name not in _SYSTEM_FOLDERS]
        folders = dict.fromkeys(path for path in paths if path.is_dir())
    except OSError as error:
        found.unreadable[folder] = f"cannot read {folder}: {error.strerror}; check its permissions"
        return
    yield from (path for path in paths if path not in folders)
    # A link to a folder that is here under its own name must not be the one to be mirrored.
    for inner in sorted(folders, key=Path.is_symlink):
        yield from _walk(inner, seen, found)


def _is_media(path: Path) -> bool:
    """A file with a video's suffix counts even if it is broken. Any other is judged by its content."""
    suffix = path.suffix.lower()
    if suffix in _NEVER_MEDIA or (path.exists() and not path.is_file()):
        return False
    if suffix in _VIDEOS or suffix in _PICTURES:
        return True
    try:
        survey(str(path))
    except UnsupportedPictureError:
        raise
    except LumaliftError:
        return False
    return True


def is_picture(path: Path) -> bool:
    """Whether a file is a single picture. Only a broken one is judged by its suffix."""
    if path.suffix.lower() in _VIDEOS or not path.is_file():
        return path.suffix.lower() in _PICTURES
    try:
        return survey(str(path))[0]
    except LumaliftError:
        return path.suffix.lower() in _PICTURES
