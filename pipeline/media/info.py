"""What is known of a video besides its frames."""

import struct
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple, Protocol

import av
import av.filter
from av.sidedata.sidedata import SideDataContainer

from lumalift.pipeline.media.tracks import Tracks
from lumalift.stages.frame import Format, Orientation

FFMPEG_VERSION: str = av.ffmpeg_version_info
DEFAULT_RATE = Fraction(25)
UNSPECIFIED = 2
"""FFmpeg's code for an unknown matrix, transfer or set of primaries."""

PROJECTION, STEREO = "the 360-degree projection", "the stereo 3D layout"
LAYOUT_BOXES = {b"st3d": STEREO, b"sv3d": PROJECTION}
"""Where MP4 keeps them."""

_FIXED_ONE = 1 << 16
_NOT_CARRIED = {
    "DYNAMIC_HDR_PLUS": "HDR10+ scene data",
    "DOVI_METADATA": "Dolby Vision scene data",
    "DYNAMIC_HDR_VIVID": "HDR Vivid scene data",
    "A53_CC": "closed captions inside the video track",
    "SPHERICAL": PROJECTION,
    "STEREO3D": STEREO,
}


class ColorTags(NamedTuple):
    """FFmpeg's codes, kept as found: "unspecified" stays unspecified."""

    range: int
    matrix: int
    primaries: int
    transfer: int

    @classmethod
    def found_on(cls, picture: av.VideoFrame) -> "ColorTags":
        # Some cameras write the reserved codes 0 and 3, which encoders and the scaler refuse.
        primaries, transfer = (
            UNSPECIFIED if code in (0, 3) else int(code)
            for code in (picture.color_primaries, picture.color_trc)
        )
        matrix = UNSPECIFIED if picture.colorspace == 3 else int(picture.colorspace)
        return cls(int(picture.color_range), matrix, primaries, transfer)

    @classmethod
    def describing(cls, format: Format) -> "ColorTags":
        return cls(
            2 if format.full_range else 1,
            0 if format.model == "rgb" else {"bt601": 6, "bt709": 1, "bt2020": 9}[format.matrix],
            9 if format.matrix == "bt2020" else UNSPECIFIED,
            {"sdr": UNSPECIFIED, "pq": 16, "hlg": 18}[format.transfer],
        )


class MasteringDisplay(NamedTuple):
    """The monitor that HDR video was graded on."""

    points: tuple[float, ...]
    """x and y of red, green, blue and white."""
    min_nits: float
    max_nits: float


@dataclass(frozen=True)
class VideoInfo:
    """All that an output should keep besides the frames. Frames that come from no file need only a rate."""

    rate: Fraction = DEFAULT_RATE
    """Nominal frames per second; each frame still has its own time."""
    duration: float | None = None
    """Seconds that will be read, as far as the header knows."""
    zero: float = 0.0
    """The frame time at which an output's clock starts."""
    time_base: Fraction | None = None
    color: ColorTags | None = None
    chroma_location: int = 0
    """FFmpeg's code; av 18 does not tell it."""
    display_matrix: tuple[int, ...] | None = None
    field_order: int = 0
    """FFmpeg's code, for frames that are still interlaced."""
    mastering_display: MasteringDisplay | None = None
    light_level: tuple[int, int] | None = None
    """MaxCLL and MaxFALL."""
    icc_profile: bytes | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    first_number: int = 1
    """Where the numbering of a picture sequence starts."""
    not_carried: tuple[str, ...] = ()
    """What the frames hold that no encoder passes on."""
    tracks: Tracks = field(default_factory=Tracks)
    film_rate: Fraction | None = None
    """The frames that really come each second, where soft pulldown spreads film over a higher `rate`."""

    @property
    def lost_without_container(self) -> list[str]:
        """What an output of bare frames leaves behind."""
        return [*self.not_carried, *self.tracks.in_words()]

    @property
    def expected_frames(self) -> int | None:
        return None if self.duration is None else max(1, round(self.duration * self.rate))


class _Rational(Protocol):
    @property
    def numerator(self) -> int: ...
    @property
    def denominator(self) -> int: ...


def ratio(value: _Rational | float | None) -> Fraction | None:
    """An exact fraction from a float or from either version of PyAV, or None if it is unset."""
    if not value:
        return None
    if isinstance(value, float):
        return Fraction(value).limit_denominator(65535)
    return Fraction(value.numerator, value.denominator)


class SideData:
    """What a decoder attached to a frame."""

    def __init__(self, picture: av.VideoFrame, codec: str) -> None:
        if codec in ("png", "apng"):
            picture = _without_icc_profile(picture)
        # `picture.side_data` would tie the frame into a cycle that only the garbage collector frees.
        found = SideDataContainer(picture)  # type: ignore[call-arg, unused-ignore]
        self._data = {kind.name: bytes(found[kind]) for kind in found}
        self.icc_profile = self._data.get("ICC_PROFILE")
        self.exif = self._data.get("EXIF") or self._data.get("UNKNOWN_31")  # av 18 has no name for it
        if self._data.get("STEREO3D", b"")[:4] == bytes(4):  # it says that the picture is flat
            del self._data["STEREO3D"]
        self.not_carried = tuple(words for name, words in _NOT_CARRIED.items() if name in self._data)

    @property
    def display_matrix(self) -> tuple[int, ...] | None:
        data = self._data.get("DISPLAYMATRIX")
        return struct.unpack_from("9i", data) if data else None

    @property
    def mastering_display(self) -> MasteringDisplay | None:
        data = self._data.get("MASTERING_DISPLAY_METADATA")
        if not data:
            return None
        *parts, has_primaries, has_luminance = struct.unpack_from("22i", data)
        if not (has_primaries and has_luminance and all(parts[1::2])):
            return None
        values = [top / bottom for top, bottom in zip(parts[::2], parts[1::2], strict=True)]
        return MasteringDisplay(tuple(values[:8]), values[8], values[9])

    @property
    def needs_dolby_vision(self) -> bool:
        """Whether the pixels are in Dolby Vision's own colour space, as in profile 5, and not in YCbCr."""
        data = self._data.get("DOVI_METADATA")
        if not data:
            return False
        (header,) = struct.unpack_from("N", data)
        profile, is_full_range = struct.unpack_from("4xB5xB", data, header)  # of an AVDOVIRpuDataHeader
        return profile == 0 and bool(is_full_range)

    @property
    def light_level(self) -> tuple[int, int] | None:
        data = self._data.get("CONTENT_LIGHT_LEVEL")
        return struct.unpack_from("2I", data) if data else None


def _without_icc_profile(picture: av.VideoFrame) -> av.VideoFrame:
    """av 18 frees the name of a PNG's profile twice, and so crashes, once it has listed the side data."""
    graph = av.filter.Graph()
    entry = graph.add_buffer(
        width=picture.width, height=picture.height, format=picture.format, time_base=Fraction(1)
    )
    graph.link_nodes(entry, graph.add("sidedata", "mode=delete:type=ICC_PROFILE"), graph.add("buffersink"))
    graph.vpush(picture)
    return graph.vpull()


def orientation_of(display_matrix: tuple[int, ...] | None) -> Orientation:
    """The nearest quarter turn. A stored point (x, y) is shown at (ax + cy, bx + dy)."""
    if display_matrix is None:
        return Orientation()
    a, b, _, c, d = display_matrix[:5]
    return Orientation(True, c < 0, b < 0) if abs(b) > abs(a) else Orientation(False, a < 0, d < 0)


def display_matrix_of(orientation: Orientation) -> tuple[int, ...] | None:
    if orientation == Orientation():
        return None
    x, y = (-_FIXED_ONE if flip else _FIXED_ONE for flip in (orientation.flip_x, orientation.flip_y))
    a, b, c, d = (0, y, x, 0) if orientation.transpose else (x, 0, 0, y)
    return a, b, 0, c, d, 0, 0, 0, 1 << 30
