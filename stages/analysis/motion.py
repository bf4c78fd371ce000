"""Motion between frames: block matching from coarse to fine, then Lucas-Kanade steps below a pixel."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lumalift.stages.frame import Floats, Frame, Plane, clipped
from lumalift.stages.image.levels import median
from lumalift.stages.kernels import loops
from lumalift.stages.kernels.reference.motion import (
    MATCH_BLOCK,
    MAX_WARP_BLOCK,
    PHASES,
    TAPS,
    WINDOW,
    Comparison,
    Offsets,
)

_SEARCHED_PIXELS = 300_000
"""A picture is halved until it has at most this many. More follows smaller objects, and costs time."""
_LEAST_SIDE = 24
"""The search starts on the smallest halving that keeps this many pixels each way."""
_FIRST_STEPS, _LATER_STEPS = 8, 3
"""The most pixels that a match moves on the smallest halving, and on each of the others."""
_DAMPING, _LEAST_DAMPING = 0.4, 0.01
"""How far a block's unexplained difference holds back its step below a pixel. Lower follows the noise."""
_MAX_OFFSET = 1000 * PHASES
"""Keeps offsets within 16 bits."""

_PROBE_GRID = 9, 12
"""Rows and columns of the windows that tell whether the camera moves."""
_PROBE_PARTS = 3
"""One in this many windows counts as flat, and as many as detailed."""
_NOISE_MARGIN, _LEAST_JUMP = 1.3, 0.55
"""A window moves if it changes more than this many times the flat ones, by what so many pixels would give."""
_EXPLAINED_SHARE, _LEAST_CREEP = 0.04, 0.09
"""It also moves if a shift of so many pixels explains this share of its change. Noise alone gives 0.01."""
_CODEC_CHANGE = 0.5
"""In squared 8-bit levels: what a codec may change in a still picture. Lower searches more often in vain."""
_MOVING_SHARE = 0.5
"""The camera moves if this share of the detailed windows does. Lower searches for the sake of a passer-by."""


def _lanczos_taps() -> NDArray[np.int16]:
    distances = np.arange(TAPS) - (TAPS // 2 - 1) - np.arange(PHASES)[:, None] / PHASES
    running = (np.sinc(distances) * np.sinc(distances / (TAPS // 2))).cumsum(1)
    # Rounding the running sums keeps each row's total exact, so that warping changes no level.
    return np.asarray(np.diff(np.round(running / running[:, -1:] * (1 << 14)), prepend=0), np.int16)


_TAPS = _lanczos_taps()


class Samples(NamedTuple):
    """A plane, and how many bits its values have."""

    plane: Plane
    bits: int

    @classmethod
    def tones_of(cls, frame: Frame) -> "Samples":
        return cls(frame.tones, frame.depth + frame.fraction_bits)


def _blocks(shape: tuple[int, ...], block: tuple[int, int]) -> tuple[int, int]:
    return -(-shape[0] // block[0]), -(-shape[1] // block[1])


def _bounded(offsets: Floats) -> Offsets:
    return clipped(np.rint(offsets), -_MAX_OFFSET, _MAX_OFFSET).astype(np.int16)


def _compared(own: Samples, other: Samples, offsets: Offsets, block: tuple[int, int]) -> Floats:
    """The fields of a `Comparison`, with shape (fields, rows, columns)."""
    found = np.empty((len(Comparison._fields), *offsets.shape[:2]))
    loops.compare_blocks(*own, *other, offsets, block, _TAPS, (_DAMPING, _LEAST_DAMPING), found)
    return found


@dataclass(frozen=True, eq=False)
class Motion:
    """Where each block of a picture is found in another one."""

    offsets: Offsets
    """In steps of 1 / PHASES of a pixel."""
    block: tuple[int, int]
    shape: tuple[int, ...]
    """The height and width of a block, and of the picture."""

    def resized(self, shape: tuple[int, ...]) -> "Motion":
        """The same motion in a plane of another size, such as chroma or a scaled picture."""
        if shape == self.shape:
            return self
        ratios = [new / old for new, old in zip(shape, self.shape, strict=True)]
        height, width = (
            min(round(side * max(ratio, 1)), MAX_WARP_BLOCK)
            for side, ratio in zip(self.block, ratios, strict=True)
        )
        offsets, block = self.offsets, (height, width)
        for axis, count in enumerate(_blocks(shape, block)):
            centres = (np.arange(count) + 0.5) * (block[axis] / ratios[axis] / self.block[axis])
            offsets = offsets.take(centres.astype(int), axis, mode="clip")
        return Motion(_bounded(offsets * ratios[::-1]), block, shape)

    def refined(self, own: Samples, other: Samples) -> "Motion":
        """Corrected by up to a pixel to suit these two planes. A median then removes stray offsets."""
        import cv2  # only here and below, because a chain without motion starts faster without it

        found = Comparison(*_compared(own, other, self.offsets, self.block))
        offsets = _bounded(self.offsets + PHASES * clipped(np.stack([found.across, found.down], -1), -1, 1))
        return replace(self, offsets=np.asarray(cv2.medianBlur(offsets, 3), np.int16))

    def reversed(self) -> "Motion":
        """From the other picture to this one."""
        return replace(self, offsets=-self._at(-self.offsets))

    def then(self, onward: "Motion") -> "Motion":
        """To a third picture, to which `onward` leads from the other one."""
        return replace(self, offsets=_bounded(self.offsets + onward._at(self.offsets).astype(float)))

    def warp(self, other: Samples, out: Plane) -> None:
        """Write the other picture, moved to match this one, as the denoiser's 15-bit samples."""
        loops.warp(*other, self.offsets, self.block, _TAPS, out)

    def _at(self, offsets: Offsets) -> Offsets:
        """The offsets of the blocks on which these land."""
        rows, columns = offsets.shape[:2]
        moves = np.rint(offsets / np.multiply(self.block[::-1], PHASES)).astype(int)
        ys = np.clip(np.arange(rows)[:, None] + moves[..., 1], 0, rows - 1)
        return np.asarray(self.offsets[ys, np.clip(np.arange(columns) + moves[..., 0], 0, columns - 1)])


class Pyramid:
    """A frame's tones, with the halvings that a search needs, which are made when it first does."""

    def __init__(self, frame: Frame) -> None:
        self.tones = Samples.tones_of(frame)

    @cached_property
    def levels(self) -> list[Plane]:
        """In 8 bits, the largest first."""
        import cv2

        plane, bits = self.tones
        levels = [plane if bits == 8 else cv2.convertScaleAbs(plane, alpha=1 / (1 << (bits - 8)))]
        while levels[0].size > _SEARCHED_PIXELS:
            levels = [cv2.pyrDown(levels[0])]
        while min(levels[-1].shape) >= 2 * _LEAST_SIDE:
            levels.append(cv2.pyrDown(levels[-1]))
        return levels


def camera_moves(own: Samples, other: Samples) -> bool:
    """Whether much of the picture has shifted. It looks at a few windows only, so it costs little."""
    height, width = own.plane.shape
    if min(height, width) < WINDOW:
        return False
    block = max(height // _PROBE_GRID[0], WINDOW), max(width // _PROBE_GRID[1], WINDOW)
    at_rest = np.zeros((height // block[0], width // block[1], 2), np.int16)
    fields = _compared(own, other, at_rest, block).reshape(len(Comparison._fields), -1)
    found, count = Comparison(*fields), -(-fields.shape[1] // _PROBE_PARTS)
    if np.count_nonzero(np.maximum(found.change, found.explained) > _CODEC_CHANGE) <= _MOVING_SHARE * count:
        return False  # too few have changed at all
    # Flat windows show the noise, and only those with detail can show a shift.
    by_detail = found.detail.argsort(kind="stable")
    noise = median(found.change[by_detail[:count]])
    _, _, change, explained, detail = fields.take(by_detail[-count:], 1)
    jumps = change - _NOISE_MARGIN * noise > _CODEC_CHANGE + _LEAST_JUMP**2 * detail
    creeps = explained - _EXPLAINED_SHARE * change > _CODEC_CHANGE + _LEAST_CREEP**2 * detail
    return bool(np.count_nonzero(jumps | creeps) > _MOVING_SHARE * count)


def search(own: Pyramid, other: Pyramid) -> Motion:
    """Where the blocks of one frame lie in the other."""
    block = MATCH_BLOCK, MATCH_BLOCK
    offsets, steps = np.zeros((*_blocks(own.levels[-1].shape, block), 2), np.int16), _FIRST_STEPS
    for plane, searched in zip(own.levels[::-1], other.levels[::-1], strict=True):
        rows, columns = _blocks(plane.shape, block)
        guesses = np.ascontiguousarray(2 * offsets.repeat(2, 0).repeat(2, 1)[:rows, :columns])
        offsets = np.empty_like(guesses)
        loops.match_blocks(plane, searched, guesses, steps, offsets)
        steps = _LATER_STEPS
    found = Motion(_bounded(offsets * float(PHASES)), block, plane.shape)
    return found.refined(Samples(plane, 8), Samples(searched, 8)).resized(own.tones.plane.shape)
