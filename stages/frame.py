"""A picture as the stages see it: planes, plus what their numbers mean."""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from lumalift.stages.finite import finite

Plane = NDArray[Any]
"""Rows by columns of uint8, or uint16 above 8 bits. Rows may be padded; samples in a row are adjacent."""

Floats = NDArray[Any]
"""float32 or float64."""

Model = Literal["yuv", "rgb", "gray"]
Subsampling = Literal["420", "422", "440", "444"]
Matrix = Literal["bt601", "bt709", "bt2020"]
Transfer = Literal["sdr", "pq", "hlg"]
Primaries = Literal["bt709", "p3", "bt2020"]

SUBSAMPLINGS: dict[tuple[int, int], Subsampling] = {
    (2, 2): "420",
    (2, 1): "422",
    (1, 2): "440",
    (1, 1): "444",
}
"""By the pixels across and down that share one chroma sample."""

DIFFUSE_WHITE: dict[Transfer, float] = {"sdr": 1.0, "pq": 0.58, "hlg": 0.75}
"""The level of white paper, by ITU-R BT.2408. HDR keeps the levels above it for lamps and glints."""

LEVELS = 256
"""Histograms have one bin per 8-bit level at any depth, so a deeper copy gets the same look."""

ROUNDING_SLACK = 1e-9
"""Added before rounding, so that a value on the boundary falls the same way whatever its last bit."""


def clipped(values: Floats, low: Floats | float = 0, high: Floats | float = 1) -> Floats:
    """Within the limits. On small arrays `np.clip` spends most of its time checking arguments."""
    return np.asarray(np.minimum(np.maximum(values, low), high))


@dataclass(frozen=True, slots=True)
class Orientation:
    """How stored pixels are turned for display: transposed first, then flipped."""

    transpose: bool = False
    flip_x: bool = False
    flip_y: bool = False

    def to_display(self, stored: NDArray[Any]) -> NDArray[Any]:
        return self._flipped(stored.swapaxes(0, 1) if self.transpose else stored)

    def to_stored(self, displayed: NDArray[Any]) -> NDArray[Any]:
        flipped = self._flipped(displayed)
        return flipped.swapaxes(0, 1) if self.transpose else flipped

    def _flipped(self, array: NDArray[Any]) -> NDArray[Any]:
        return array[:: -1 if self.flip_y else 1, :: -1 if self.flip_x else 1]


@dataclass(frozen=True, slots=True)
class Scale:
    """What the integers of one plane mean."""

    black: int
    white: int
    top: int
    """The largest value that can be stored."""
    bin_width: float
    """Values per histogram bin; bin k is centred on k times this."""
    rounding: float = 0.5
    """Added before truncating. Fraction bits only truncate, so that the last rounding is the only one."""

    @property
    def span(self) -> int:
        return self.white - self.black

    @property
    def bins(self) -> int:
        return max(LEVELS, round(self.white / self.bin_width) + 1)

    @property
    def nominal(self) -> slice:
        """The bins from black to white."""
        return slice(round(self.black / self.bin_width), round(self.white / self.bin_width) + 1)

    @property
    def dtype(self) -> type[np.unsignedinteger[Any]]:
        return np.uint8 if self.top < LEVELS else np.uint16

    def identity(self) -> Floats:
        """Each bin's own value, with black at 0 and white at 1. It is read-only."""
        return _identity(self)

    def encode(self, unit: Floats) -> Plane:
        """Turn 0..1 into legal stored values, rounding half up."""
        exact = clipped(finite(unit)) * self.span
        stored: Plane = (exact + (self.black + self.rounding + ROUNDING_SLACK)).astype(self.dtype)
        return stored

    def decode(self, plane: Plane) -> Floats:
        """Turn stored values into floats with black at 0 and white at 1."""
        return (plane.astype(np.float32) - np.float32(self.black)) / np.float32(self.span)


@cache
def _identity(scale: Scale) -> Floats:
    levels = (np.arange(scale.bins) * scale.bin_width - scale.black) / scale.span
    levels.flags.writeable = False
    return levels


@cache
def _scale(depth: int, fraction_bits: int, full_range: bool) -> Scale:
    step = 1 << (depth + fraction_bits - 8)
    rounding = 0.0 if fraction_bits else 0.5
    if not full_range:
        return Scale(16 * step, 235 * step, LEVELS * step - 1, step, rounding)
    white = ((1 << depth) - 1) << fraction_bits
    return Scale(0, white, LEVELS * step - 1, white / 255, rounding)


@dataclass(frozen=True, slots=True)
class Format:
    """The form that a run of frames shares. A source has one, a stage may change it, a sink opens on it."""

    width: int
    height: int
    """As stored, before `orientation` and `pixel_aspect`."""
    model: Model
    subsampling: Subsampling = "444"
    alpha: bool = False
    depth: int = 8
    full_range: bool = True
    matrix: Matrix = "bt601"
    transfer: Transfer = "sdr"
    orientation: Orientation = Orientation()
    pixel_aspect: float = 1.0
    photo: bool = False

    @property
    def display_size(self) -> tuple[int, int]:
        """Width and height as a player shows them."""
        width, height = max(1, round(self.width * self.pixel_aspect)), self.height
        return (height, width) if self.orientation.transpose else (width, height)

    @property
    def chroma_steps(self) -> tuple[int, int]:
        """How many pixels across and down share one chroma sample."""
        return next(steps for steps, name in SUBSAMPLINGS.items() if name == self.subsampling)


_shared_format = lru_cache(maxsize=32)(Format)
"""Frames of one video all ask for the same one."""


@dataclass(frozen=True, eq=False)
class Frame:
    """One picture. Its planes may belong to a decoder, so nothing ever writes to them."""

    planes: tuple[Plane, ...]
    """Y, Cb, Cr (chroma at full or half size each way, halves rounded up); R, G, B; or grey alone."""
    model: Model
    depth: int = 8
    full_range: bool = True
    matrix: Matrix = "bt601"
    transfer: Transfer = "sdr"
    time: float = 0.0
    """Seconds on the source's clock."""
    alpha: Plane | None = None
    orientation: Orientation = Orientation()
    pixel_aspect: float = 1.0
    fraction_bits: int = 0
    """Extra precision below `depth`, carried between stages. It is 0 outside a chain."""
    photo: bool = False
    """A picture on its own, not a frame of a video."""
    duration: float | None = None
    """Seconds on screen, if the source tells."""
    decoded_at: float | None = None
    """When a live frame left its source, on `time.monotonic`."""
    primaries: Primaries = "bt2020"
    """The gamut of an HDR frame, which tone mapping needs. It says nothing of an SDR one."""

    def with_planes(self, planes: tuple[Plane, ...], fraction_bits: int | None = None) -> "Frame":
        """As `dataclasses.replace`, in a tenth of the time: every stage does this to every frame."""
        frame = object.__new__(Frame)
        bits = self.fraction_bits if fraction_bits is None else fraction_bits
        vars(frame).update(vars(self), planes=planes, fraction_bits=bits)
        return frame

    @property
    def height(self) -> int:
        return len(self.planes[0])

    @property
    def width(self) -> int:
        return int(self.planes[0].shape[1])

    @property
    def tones(self) -> Plane:
        """The plane that best stands for brightness with no conversion: luma, grey or green."""
        return self.planes[1 if self.model == "rgb" else 0]

    @property
    def scale(self) -> Scale:
        """The meaning of the luma, grey or RGB planes."""
        return _scale(self.depth, self.fraction_bits, self.full_range)

    @property
    def chroma_zero(self) -> int:
        return 1 << (self.depth + self.fraction_bits - 1)

    @property
    def chroma_span(self) -> int:
        """The stored distance from a chroma of -0.5 to one of +0.5."""
        return self.scale.white if self.full_range else 224 * self.chroma_zero // 128

    @property
    def chroma_limits(self) -> tuple[int, int]:
        """The lowest and highest legal chroma."""
        reach = (self.chroma_span + 1) // 2
        return self.chroma_zero - reach, min(self.chroma_zero + reach, self.scale.top)

    @property
    def working_bits(self) -> int:
        """The fraction bits worth carrying: enough for a large gain, few enough for small tables."""
        return max(0, min(4, 14 - self.depth))

    @property
    def format(self) -> Format:
        rows, columns = self.planes[-1].shape
        height, width = self.planes[0].shape
        halved_across, halved_down = columns < width, rows < height
        # A side of one pixel is its own half, so only the other side tells.
        if width == 1 or height == 1:
            halved_across = halved_across or halved_down
        return _shared_format(
            width,
            height,
            self.model,
            SUBSAMPLINGS[1 + halved_across, 1 + halved_down],
            self.alpha is not None,
            self.depth,
            self.full_range,
            self.matrix,
            self.transfer,
            self.orientation,
            self.pixel_aspect,
            self.photo,
        )
