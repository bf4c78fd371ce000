"""Many frames of one scene as a single picture with less noise and more bits."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from lumalift.stages.analysis.alignment import Aligner, Box, Fit, warped, zoom
from lumalift.stages.analysis.noise import crushed_share
from lumalift.stages.frame import Floats, Frame, Plane
from lumalift.stages.image import convert

PASSES = 3
"""Each frame is visited this often: aligned with the first frame, then with the median, then added."""

_MEDIAN_FRAMES = 15
"""The median is taken of this many frames. More removes slower passers-by, and costs memory."""
_BAND_ROWS = 64
"""Rows sorted at a time, which bounds memory and changes no pixel."""
_MAX_SIMILARITY_DROP = 0.5
"""A frame whose similarity is this far below the best one's shows something else."""
_PIXEL_LIMIT, _PATCH_LIMIT = 4.5, 4.0
"""Standard deviations beyond which a pixel, or the mean of a patch, is an outlier."""
_PATCH = 5
"""A patch's side in pixels. Larger finds fainter passers-by, and leaves a wider noisy rim round them."""
_NOISE_WINDOW = 3 * _PATCH, 3 * _PATCH
"""Pixels that share one estimate of the noise."""
_MIN_DEVIATION = 0.5
"""In steps of the input. A flicker of one step is what holds the finer levels, so it is never an outlier."""
_DEVIATION_PER_MEDIAN = 1.4826
"""From the median absolute deviation of Gaussian noise to its standard deviation."""
_FINEST_DEPTH = 10
"""Deeper input is taken to have steps of this many bits."""
_CRUSHED = 0.5
"""With this share of flat shadows, the stack's extra bits are dropped. Higher risks coloured blots."""
_ENOUGH_FOR_LEVELS = 16
"""With fewer frames, resampling alone makes flat shadows look varied."""


class Stacked(NamedTuple):
    """The result of stacking."""

    frame: Frame
    """16 bits deep, and aligned with the first frame."""
    used: int
    """How many frames went into it."""
    largest_shift: float
    """In pixels, at the middle of the picture or region."""
    left_out: tuple[int, ...] = ()
    """The index of each frame that could not be aligned."""


class _Background(NamedTuple):
    """What one plane looks like in most frames, and how far noise takes a pixel and a patch from that."""

    median: Floats
    pixel_limit: Floats
    patch_limit: Floats


def stack(
    frames: Sequence[Frame],
    box: Box | None,
    *,
    align: bool = True,
    on_visit: Callable[[], None] = lambda: None,
) -> Stacked:
    """The mean of aligned frames of one format, with outliers left out.

    `box`, in stored pixels of the first frame, is what to hold still.
    """
    first = frames[0]
    box = box or Box(0, 0, first.width, first.height)
    motions = {index: np.eye(3) for index in range(len(frames))}
    if align:
        motions = _motions(frames, box, on_visit)
    moved = [(frames[index], motion) for index, motion in motions.items()]
    background = [_background(moved, index) for index in range(len(first.planes))]

    sums = [np.zeros(plane.shape, np.float64) for plane in first.planes]
    counts = [np.zeros(plane.shape, np.uint16) for plane in first.planes]
    for frame, motion in moved:
        planes = [_aligned_plane(frame, index, motion) for index in range(len(sums))]
        # What passes by is left out of all planes, or its colour would stay behind.
        outliers = [_outliers(*pair) for pair in zip(planes, background, strict=True)]
        for plane, total, count in zip(planes, sums, counts, strict=True):
            size = plane.shape[::-1]
            left_out = [cv2.resize(mask, size, interpolation=cv2.INTER_NEAREST) for mask in outliers]
            kept = ~np.logical_or.reduce(left_out)
            np.add(total, plane, total, where=kept)
            count += kept
        on_visit()
    means = [
        np.where(count, total / np.maximum(count, 1), each.median)
        for total, count, each in zip(sums, counts, background, strict=True)
    ]
    middle = np.array([box.left + box.width / 2, box.top + box.height / 2, 1])
    largest = max(float(np.linalg.norm(motion @ middle - middle)) for motion in motions.values())
    unaligned = tuple(index for index in range(len(frames)) if index not in motions)
    return Stacked(_as_16_bit_photo(first, means), len(moved), largest, unaligned)


def trusted(stacked: Stacked, first: Frame) -> Frame:
    """The stack with only the precision that is real, for stages that set their gain by it.

    Noise carries the levels between a codec's steps. Where the codec has flattened the shadows in every
    frame, the fractions that averaging leaves would pass for picture and be lifted into coloured blots.
    """
    frame = stacked.frame
    if crushed_share(frame if stacked.used >= _ENOUGH_FOR_LEVELS else first, None) < _CRUSHED:
        return frame
    return _as_16_bit_photo(first, [np.round(plane) for plane in _rescaled(frame.planes, frame, first)])


def _motions(frames: Sequence[Frame], box: Box, on_visit: Callable[[], None]) -> dict[int, Floats]:
    """The motion of each frame that shows the first one's scene."""
    aligner, fits = Aligner(frames[0].tones, box, rough=True), {0: Fit(np.eye(3), 1.0)}
    guess, best = np.eye(3), 0.0
    for index in range(1, len(frames)):
        fit = fits[index] = aligner.fit(frames[index].tones, guess)
        best = max(best, fit.similarity)
        if (
            fit.similarity >= best - _MAX_SIMILARITY_DROP
        ):  # a frame in which the region is hidden must not lead astray
            guess = fit.motion
        on_visit()
    motions = {
        index: fit.motion
        for index, fit in fits.items()
        if not index or fit.similarity >= best - _MAX_SIMILARITY_DROP
    }

    # The median has less noise than the first frame, and no passers-by.
    tone = 1 if frames[0].model == "rgb" else 0
    median = _median(_sampled_planes([(frames[index], motion) for index, motion in motions.items()], tone))
    aligner = Aligner(median, box, rough=False)
    for index, motion in motions.items():
        motions[index] = aligner.fit(frames[index].tones, motion).motion
        on_visit()
    return motions


def _aligned_plane(frame: Frame, index: int, motion: Floats) -> Floats:
    """One plane where the reference has it, and NaN where the frame does not reach."""
    plane = frame.planes[index].astype(np.float32)
    if np.array_equal(motion, np.eye(3)):
        return plane
    height, width = plane.shape
    to_plane = zoom(0.5 if width < frame.width else 1, 0.5 if height < frame.height else 1)
    motion = to_plane @ motion @ np.linalg.inv(to_plane)
    flags = cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP
    reached = cv2.warpAffine(np.ones(plane.shape, np.uint8), motion[:2], (width, height), flags=flags)
    return np.where(reached, warped(plane, motion, (width, height), cv2.INTER_CUBIC), np.float32(np.nan))


def _sampled_planes(moved: Sequence[tuple[Frame, Floats]], index: int) -> list[Floats]:
    """One plane of some frames from all over the span. Where one has no pixel, the last lends its own."""
    chosen = np.unique(np.linspace(0, len(moved) - 1, _MEDIAN_FRAMES).round().astype(int))
    planes = [_aligned_plane(moved[number][0], index, moved[number][1]) for number in chosen]
    lender = moved[0][0].planes[index].astype(np.float32)
    for plane in planes:
        np.copyto(plane, lender, where=np.isnan(plane))
        lender = plane
    return planes


def _median(planes: Sequence[Floats]) -> Floats:
    """The median of planes, pixel by pixel; in bands, to spare memory."""
    tops = range(0, len(planes[0]), _BAND_ROWS)
    bands = (np.sort(np.stack([plane[top : top + _BAND_ROWS] for plane in planes], -1)) for top in tops)
    return np.vstack(
        [(band[..., len(planes) // 2] + band[..., (len(planes) - 1) // 2]) / 2 for band in bands]
    )


def _background(moved: Sequence[tuple[Frame, Floats]], index: int) -> _Background:
    planes = _sampled_planes(moved, index)
    median = _median(planes)
    least = _MIN_DEVIATION * 2 ** max(moved[0][0].depth - _FINEST_DEPTH, 0)

    def limit(differences: Sequence[Floats], deviations: float) -> Floats:
        # Few frames give a poor estimate, so neighbours share theirs. With under three, none is an outlier.
        median_deviation = cv2.blur(_median([np.abs(each) for each in differences]), _NOISE_WINDOW)
        small_sample_factor = len(planes) / (len(planes) - 2) if len(planes) > 2 else np.inf
        return np.asarray(
            deviations * np.maximum(_DEVIATION_PER_MEDIAN * median_deviation, least) * small_sample_factor
        )

    for plane in planes:
        plane -= median
    pixel_limit = limit(planes, _PIXEL_LIMIT)
    for plane in planes:
        cv2.blur(plane, (_PATCH, _PATCH), plane)
    return _Background(median, pixel_limit, limit(planes, _PATCH_LIMIT))


def _outliers(plane: Floats, background: _Background) -> Plane:
    """Non-zero where the plane is missing, has a stray pixel, or shows something that passes by."""
    missing = np.isnan(plane)
    difference = np.where(missing, np.float32(0), plane - background.median)
    patches = np.abs(cv2.blur(difference, (_PATCH, _PATCH))) > background.patch_limit
    passing = cv2.dilate(patches.astype(np.uint8), np.ones((_PATCH, _PATCH), np.uint8))
    return np.asarray(passing | missing | (np.abs(difference) > background.pixel_limit))


def _rescaled(planes: Sequence[Floats], before: Frame, after: Frame) -> list[Floats]:
    old, new = (zip(*convert.zeros_and_spans(frame), strict=True) for frame in (before, after))
    return [
        (plane - zero) * (new_span / span) + new_zero
        for plane, (zero, span), (new_zero, new_span) in zip(planes, old, new, strict=False)
    ]


def _as_16_bit_photo(like: Frame, planes: Sequence[Floats]) -> Frame:
    result = replace(like, depth=16, photo=True, alpha=None)
    deep = (np.clip(plane + 0.5, 0, result.scale.top) for plane in _rescaled(planes, like, result))
    return replace(result, planes=tuple(plane.astype(np.uint16) for plane in deep))
