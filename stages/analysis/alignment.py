"""How a frame has moved against a reference: a shift, a turn, a change of scale and a shear."""

from typing import NamedTuple

import cv2
import numpy as np

from lumalift.stages.frame import Floats, Plane
from lumalift.stages.image.levels import median

_ROUGH_SIDE, _FINE_SIDE = 240, 560
"""Pixels along the picture or region that are compared. More would cost time and add little but noise."""
_BLUR = 1.2
"""The Gaussian's sigma, in pixels. More bears more noise, and aligns less sharply."""
_DETAIL = 15, 15
"""What is finer than a box of this size counts as detail when two pictures are compared."""
_MIN_OVERLAP = 0.25
"""A frame that shows less of the reference than this has no similarity to it."""
_SPACING = 2
"""The fit uses one pixel in this many, each way."""
_SAMPLED = np.s_[::_SPACING, ::_SPACING]
_MIN_SEARCH_RADIUS = 48
"""Pixels by which a small region may move from one frame to the next."""
_MAX_STEPS, _CONVERGED = 20, 0.005
"""The fit ends after this many steps, or with one that moves no corner by this many pixels."""
_STILL = 0.15
"""Pixels. Less than this is taken for a fixed camera, whose frames are best not resampled."""
_DISTORTION_DEVIATION = 0.02
"""What turn, scale and shear are expected to be, which keeps them from following noise in a small region."""
_PIXELS_PER_SAMPLE = 4 * np.pi * _BLUR**2
"""Blurred noise is alike over this many pixels."""
_OUTLIER = 6
"""At this multiple of the median squared mismatch, a pixel has half its say."""
_MIN_SIDE = 6
"""A smaller region is not aligned."""
_BORDER = 2
"""Pixels at the frame's edge that do not count, since blurring has changed them."""
_SEARCH_PARTS = 8
"""A whole picture is sought up to one such part of its shorter side away."""
_MEAN_SHARE = 1e-4
"""This much of the mean squared mismatch is added to its median, which is 0 in a mostly flat picture."""
_SHAPES_POWER = 3
"""Discounts the correlation of large shapes. Lower lets another scene into the stack."""
_AFFINE = 6
"""The fit's unknowns are the motion's 2x3 numbers, and then gain and offset."""
_REGULARISED = np.array([1, 1, 1e-6, 1, 1, 1e-6, 1e-6, 1e-6])
"""How hard each unknown is drawn to no change. Shift, gain and offset are all but free."""


class Box(NamedTuple):
    """A rectangle in stored pixels."""

    left: int
    top: int
    width: int
    height: int


class Fit(NamedTuple):
    """The result of aligning one frame."""

    motion: Floats
    """The 3x3 matrix from a pixel's place in the reference to its place in the frame."""
    similarity: float
    """Near 1 if the two show the same once aligned, and near 0 if not."""


def shift(x: float, y: float) -> Floats:
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1]], np.float64)


def zoom(x: float, y: float) -> Floats:
    """The 3x3 matrix to the pixel grid of a picture resized by these factors."""
    return np.array([[x, 0, (x - 1) / 2], [0, y, (y - 1) / 2], [0, 0, 1]], np.float64)


def warped(plane: Plane, motion: Floats, size: tuple[int, ...], method: int = cv2.INTER_LINEAR) -> Plane:
    flags = method | cv2.WARP_INVERSE_MAP
    return np.asarray(cv2.warpAffine(plane, motion[:2], size, flags=flags, borderMode=cv2.BORDER_REPLICATE))


class Aligner:
    """Finds a frame's affine motion against a reference, allowing for a change of exposure.

    Lucas and Kanade, "An Iterative Image Registration Technique" (1981), with Cauchy weights.
    What disagrees with the rest loses its say. OpenCV's own fit would follow a passer-by.
    """

    def __init__(self, reference: Plane, box: Box, *, rough: bool) -> None:
        """A `rough` one searches widely in a small copy. Any other needs a guess within a pixel or two."""
        height, width = reference.shape
        self._rough = rough
        factor = min((_ROUGH_SIDE if rough else _FINE_SIDE) / max(box.width, box.height), 1)
        self._size = max(round(width * factor), 1), max(round(height * factor), 1)
        self._to_small = zoom(self._size[0] / width, self._size[1] / height)
        left, top, width, height = (int(value * factor) for value in box)
        self._corner = shift(left, top)
        self._template = self._prepared(reference)[top : top + height, left : left + width].copy()
        self._is_blank = min(self._template.shape) < _MIN_SIDE or not np.ptp(self._template)
        if not self._is_blank:
            self._jacobian = _jacobian(self._template)

    def fit(self, plane: Plane, guess: Floats) -> Fit:
        """`guess` is a motion near the true one, such as that of the frame before."""
        if self._is_blank:
            return Fit(guess, 1.0)
        picture = self._prepared(plane)
        start = self._to_small @ guess @ np.linalg.inv(self._to_small) @ self._corner
        starts = [start, *(self._searched(picture, start) if self._rough else [])]
        best = min(
            (self._refined(picture, each) for each in starts), key=lambda each: self._mismatch(picture, each)
        )
        similarity = _similarity(
            (self._warped_to_template(picture, best), self._template), self._overlap(best) > 0
        )
        if self._corner_shift(best - self._corner) < _STILL * self._to_small[0, 0]:
            return Fit(np.eye(3), similarity)
        return Fit(
            np.linalg.inv(self._to_small) @ best @ np.linalg.inv(self._corner) @ self._to_small, similarity
        )

    def _prepared(self, plane: Plane) -> Floats:
        small = cv2.resize(plane.astype(np.float32), self._size, interpolation=cv2.INTER_AREA)
        return cv2.GaussianBlur(small, (0, 0), _BLUR)

    def _warped_to_template(self, picture: Floats, motion: Floats) -> Floats:
        return warped(picture, motion, self._template.shape[::-1])

    def _overlap(self, motion: Floats) -> Floats:
        """1 where the frame has a pixel for the reference's, and 0 where that has moved out of view."""
        interior = np.ones(np.subtract(self._size[::-1], 2 * _BORDER), np.float32)
        return self._warped_to_template(np.pad(interior, _BORDER), motion)

    def _mismatch(self, picture: Floats, motion: Floats) -> float:
        difference = self._warped_to_template(picture, motion) - self._template
        return float(np.sqrt(np.abs(difference - np.median(difference))).mean())

    def _corner_shift(self, change: Floats) -> float:
        """How far the box's corners move."""
        height, width = self._template.shape
        return float(np.abs(change @ [[0, width, 0, width], [0, 0, height, height], [1, 1, 1, 1]]).max())

    def _searched(self, picture: Floats, start: Floats) -> list[Floats]:
        """A far better whole-pixel shift, if there is one: refining finds only a motion that is near."""
        height, width = self._template.shape
        inset = min(width, height) // _SEARCH_PARTS if (width, height) == self._size else 0
        radius = inset or max(_MIN_SEARCH_RADIUS, min(width, height) // 2)
        margin = radius - inset
        around = warped(picture, start @ shift(-margin, -margin), (width + 2 * margin, height + 2 * margin))
        middle = self._template[inset : height - inset, inset : width - inset]
        # Matching sums squares in single precision, where a mean would drown faint detail.
        scores = cv2.matchTemplate(around - around.mean(), middle - middle.mean(), cv2.TM_CCOEFF_NORMED)
        x, y = np.subtract(cv2.minMaxLoc(scores)[3], radius)
        return [start @ shift(x, y)] if max(abs(x), abs(y)) > 1 else []

    def _refined(self, picture: Floats, motion: Floats) -> Floats:
        """The 3x3 motion after Gauss-Newton steps from `motion`."""
        height, width = self._template.shape
        centred = shift(-width / 2, -height / 2)
        inside = self._overlap(motion)[_SAMPLED].ravel()
        exposure = np.zeros(2, np.float32)
        for _ in range(_MAX_STEPS):
            residual = (self._warped_to_template(picture, motion) - self._template)[_SAMPLED].ravel()
            residual -= exposure @ self._jacobian[_AFFINE:]
            squares = residual * residual
            variance = median(squares) + _MEAN_SHARE * float(squares.mean()) + 1e-9
            weighted = self._jacobian * (inside / (1 + squares / (_OUTLIER * variance)))
            regulariser = _PIXELS_PER_SAMPLE / _SPACING**2 * variance / _DISTORTION_DEVIATION**2
            prior = regulariser * _REGULARISED
            distortion = np.append((motion - np.eye(3))[:2] * [1, 1, 0], [0, 0])
            step = np.linalg.lstsq(
                weighted @ self._jacobian.T + np.diag(prior), weighted @ residual + prior * distortion
            )[0]
            exposure += step[_AFFINE:]
            change = np.linalg.inv(centred) @ np.vstack([step[:_AFFINE].reshape(2, 3), np.zeros(3)]) @ centred
            motion = motion @ (np.eye(3) - change)
            if self._corner_shift(change) < _CONVERGED:
                break
        return motion


def _similarity(pictures: tuple[Floats, Floats], where: Plane) -> float:
    """The correlation of two aligned pictures, over the pixels in `where`.

    Detail tells scenes apart, unless noise drowns it. Large shapes of any two correlate fairly well.
    """

    def correlation(first: Floats, second: Floats) -> float:
        return float(np.vdot(first, second) / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-9))

    if np.count_nonzero(where) < _MIN_OVERLAP * where.size:
        return 0.0
    detail = correlation(*((each - cv2.blur(each, _DETAIL))[where] for each in pictures))
    shapes = correlation(*(each[where] - each[where].mean() for each in pictures))
    return max(detail, shapes**_SHAPES_POWER)


def _jacobian(template: Floats) -> Floats:
    """Shape (8, samples): how the sampled pixels change with each of the fit's unknowns."""
    down = np.gradient(template, axis=0)[_SAMPLED]
    across = np.gradient(template, axis=1)[_SAMPLED]
    height, width = template.shape
    x, y = np.arange(0, width, _SPACING) - width / 2, np.arange(0, height, _SPACING)[:, None] - height / 2
    tones = (template - template.mean())[_SAMPLED]
    rows = [across * x, across * y, across, down * x, down * y, down, tones, np.ones_like(tones)]
    return np.array(rows, np.float32).reshape(len(rows), -1)
