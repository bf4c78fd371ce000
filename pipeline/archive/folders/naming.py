"""Where each input's result goes."""

import os
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import chain, count
from pathlib import Path

from lumalift.pipeline.archive.folders.finding import is_picture
from lumalift.pipeline.media.names import Pattern
from lumalift.pipeline.media.write.files import WRITABLE_SUFFIXES

_MAX_NAME_BYTES = 255


def absolute(path: Path) -> Path:
    """An absolute path with no `..` left, but with links as they were given."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def common_folder(inputs: Sequence[Path]) -> Path | None:
    """The folder that the output mirrors; None if the inputs are on several drives."""
    try:
        return Path(os.path.commonpath([absolute(p) if p.is_dir() else absolute(p).parent for p in inputs]))
    except ValueError:
        return None


def targets(sources: Sequence[Path], root: Path | None, codec: str | None) -> list[Path]:
    """Paths within the output folder, all different even on a disk that ignores letter case."""
    places = [_place(absolute(source), root) for source in sources]
    candidates = [_names(source, codec) for source in sources]
    first = [place.with_name(next(names)) for place, names in zip(places, candidates, strict=True)]
    taken = {_folded(folder) for place in places for folder in place.parents}
    chosen = {}
    # A file that can keep its name has the first claim to it.
    for index in sorted(
        range(len(sources)), key=lambda index: (first[index] != places[index], places[index])
    ):
        options = chain([first[index]], map(places[index].with_name, candidates[index]))
        chosen[index] = next(path for path in options if _folded(path) not in taken)
        taken.add(_folded(chosen[index]))
    return [chosen[index] for index in range(len(sources))]


def _place(source: Path, root: Path | None) -> Path:
    if root is not None:
        return source.relative_to(root)
    return Path("".join(filter(str.isalnum, source.drive)), *source.parts[1:])


def _names(source: Path, codec: str | None) -> Iterator[str]:
    """The names that a source's output may take, from the best down."""
    stem, own = source.stem, source.suffix
    if not os.path.lexists(source) and (pattern := Pattern.parse(str(source))):
        stem, suffix = pattern.prefix.rstrip("-_. ") or "pictures", ".mp4"
    elif own.lower() in WRITABLE_SUFFIXES and (own.lower() != ".webm" or _fits_webm(codec)):
        suffix = own
    else:
        suffix = ".png" if is_picture(source) else ".mp4"
    endings = chain(["", own if own != suffix else ""], (f"-{number}" for number in count(2)))
    for ending in endings:
        while len(os.fsencode(stem + ending + suffix)) > _MAX_NAME_BYTES:
            stem = stem[:-1]
        yield stem + ending + suffix


def _fits_webm(codec: str | None) -> bool:
    return codec is None or "vp" in codec or "av1" in codec


def _folded(path: Path) -> str:
    return unicodedata.normalize("NFC", str(path)).casefold()
