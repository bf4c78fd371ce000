"""Write into a Matroska header what PyAV cannot ask the muxer for: pixel aspect, 360-degree and stereo tags.

H.264 and HEVC carry their own pixel aspect; VP9, AV1 and FFV1 would lose it.
"""

from fractions import Fraction
from pathlib import Path

from av.video.stream import VideoStream

from lumalift.pipeline.media import ebml
from lumalift.pipeline.media.info import PROJECTION, STEREO
from lumalift.pipeline.media.tracks import header_as

_NAME, _VOID = b"\x53\x6e", b"\xec"
_DISPLAY = b"\x54\xb0", b"\x54\xba", b"\x54\xb2"
"""Width, height and their unit."""
_PROJECTION, _STEREO_MODE = b"\x76\x70", b"\x53\xb8"
_EYES = {1: (2, 1), 11: (2, 1), 2: (1, 2), 3: (1, 2)}
"""How many pictures lie side by side and above each other, in the stereo modes that WebM has too."""
_PIXELS, _ASPECT_RATIO = 0, 3
_HEADER_BYTES = 1 << 20
_SLACK_BYTES = 256
"""For the heads of the elements, which are written at full length."""


class MatroskaEdit:
    def __init__(
        self,
        size: tuple[int, int],
        aspect: Fraction,
        layout: set[str],
        original: VideoStream | None,
        *,
        webm: bool,
    ) -> None:
        """`layout` is what to take from the `original` track: its projection, its stereo mode or both."""
        self.kept: set[str] = set()
        self._settings: dict[bytes, bytes] = {}
        found = ebml.video_settings(header_as(original, "matroska")) if original and layout else {}
        if PROJECTION in layout and _PROJECTION in found:
            self._settings[_PROJECTION] = found[_PROJECTION]
            self.kept.add(PROJECTION)
        eyes = _EYES.get(int.from_bytes(found.get(_STEREO_MODE, b"")))
        if eyes:
            self._settings[_STEREO_MODE] = found[_STEREO_MODE]
            self.kept.add(STEREO)
        if eyes or aspect != 1:
            across, down = eyes or (1, 1)  # the display size is one eye's
            width, height = size[0] * aspect / across, Fraction(size[1], down)
            # WebM has only whole pixels, where Matroska can be exact.
            display = (
                (max(round(width), 1), max(round(height), 1), _PIXELS)
                if webm
                else (*(width / height).as_integer_ratio(), _ASPECT_RATIO)
            )
            self._settings |= {kind: value.to_bytes(4) for kind, value in zip(_DISPLAY, display, strict=True)}
        self.room = _SLACK_BYTES + sum(map(len, self._settings.values())) if self._settings else 0
        self.muxer_options = {"write_crc32": "0"} if self.room else {}  # a checksum would no longer match

    def apply(self, path: Path) -> None:
        with path.open("rb+") as file:
            data = file.read(_HEADER_BYTES)
            track, rebuilt = ebml.first_track(data), b""
            for kind, extent in ebml.children(data, track):
                body = data[extent]
                if kind == _NAME:
                    body = body[: -self.room]
                elif kind == ebml.VIDEO:
                    settings = ebml.video_settings(data) | self._settings
                    body = b"".join(ebml.element(*setting) for setting in settings.items())
                rebuilt += ebml.element(kind, body) if body else b""
            spare = track.stop - track.start - len(rebuilt) - len(ebml.element(_VOID, b""))
            file.seek(track.start)
            file.write(rebuilt + ebml.element(_VOID, bytes(spare)))
