"""How a frame has moved against a reference: a shift, a turn, a change of scale and a shear."""

from typing import NamedTuple

import cv2
import numpy as np

from lumalift.stages.frame import Floats, Plane
from lumalift.stages.image.levels import median

_ROUGH_SIDE, _FINE_SIDE = 240, 560
"""Pixels along the picture or region that are compared. More would cost time and add little but noise."""
_BLUR = 1.2
_DETAIL = 15, 15
_LEAST_OVERLAP = 0.25
_SPACING = 2
_SAMPLED = np.s_[::_SPACING, ::_SPACING]
_LEAST_REACH = 48
"""Pixels by which a small region may move from one frame to the next."""
_MOST_STEPS, _LAST_STEP = 20, 0.005
_STILL = 0.15
"""Pixels. Less than this is taken for a fixed camera, whose frames are best not resampled."""
_USUAL_DISTORTION = 0.02
"""What turn, scale and shear are expected to be, which keeps them from following noise in a small region."""
_PIXELS_PER_SAMPLE = 4 * np.pi * _BLUR**2
"""Blurred noise is alike over this many pixels."""
_OUTLIER = 6
"""At this multiple of the median squared mismatch, a pixel has half its say."""


class Box(NamedTuple):
    left: int
    top: int
    width: int
    height: int


class Fit(NamedTuple):
    motion: Floats
    """The 3x3 matrix from a pixel's place in the reference to its place in the frame."""
    likeness: float
    """Near 1 if the two show the same once aligned, and near 0 if not."""


def shift(x: float, y: float) -> Floats:
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1]], np.float64)


def zoom(x: float, y: float) -> Floats:
    """To the pixel grid of a picture resized by these factors."""
    return np.array([[x, 0, (x - 1) / 2], [0, y, (y - 1) / 2], [0, 0, 1]], np.float64)


def warped(plane: Plane, motion: Floats, size: tuple[int, ...], method: int = cv2.INTER_LINEAR) -> Plane:
    flags = method | cv2.WARP_INVERSE_MAP
    return np.asarray(cv2.warpAffine(plane, motion[:2], size, flags=flags, borderMode=cv2.BORDER_REPLICATE))


class Aligner:
    """Lucas and Kanade's fit, allowing for a change of exposure.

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
        self._is_blank = min(self._template.shape) < 6 or not np.ptp(self._template)
        if not self._is_blank:
            self._effects = _effects(self._template)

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
        likeness = _likeness((self._seen(picture, best), self._template), self._reached(best) > 0)
        if self._reach(best - self._corner) < _STILL * self._to_small[0, 0]:
            return Fit(np.eye(3), likeness)
        return Fit(
            np.linalg.inv(self._to_small) @ best @ np.linalg.inv(self._corner) @ self._to_small, likeness
        )

    def _prepared(self, plane: Plane) -> Floats:
        small = cv2.resize(plane.astype(np.float32), self._size, interpolation=cv2.INTER_AREA)
        return cv2.GaussianBlur(small, (0, 0), _BLUR)

    def _seen(self, picture: Floats, motion: Floats) -> Floats:
        return warped(picture, motion, self._template.shape[::-1])

    def _reached(self, motion: Floats) -> Floats:
        """1 where the frame has a pixel for the reference's, and 0 where that has moved out of view."""
        return self._seen(np.pad(np.ones(np.subtract(self._size[::-1], 4), np.float32), 2), motion)

    def _mismatch(self, picture: Floats, motion: Floats) -> float:
        difference = self._seen(picture, motion) - self._template
        return float(np.sqrt(np.abs(difference - np.median(difference))).mean())

    def _reach(self, change: Floats) -> float:
        """How far the box's corners move."""
        height, width = self._template.shape
        return float(np.abs(change @ [[0, width, 0, width], [0, 0, height, height], [1, 1, 1, 1]]).max())

    def _searched(self, picture: Floats, start: Floats) -> list[Floats]:
        """A far better whole-pixel shift, if there is one: refining finds only a motion that is near."""
        height, width = self._template.shape
        inset = min(width, height) // 8 if (width, height) == self._size else 0
        reach = inset or max(_LEAST_REACH, min(width, height) // 2)
        margin = reach - inset
        around = warped(picture, start @ shift(-margin, -margin), (width + 2 * margin, height + 2 * margin))
        middle = self._template[inset : height - inset, inset : width - inset]
        # Matching sums squares in single precision, where a mean would drown faint detail.
        scores = cv2.matchTemplate(around - around.mean(), middle - middle.mean(), cv2.TM_CCOEFF_NORMED)
        x, y = np.subtract(cv2.minMaxLoc(scores)[3], reach)
        return [start @ shift(x, y)] if max(abs(x), abs(y)) > 1 else []

    def _refined(self, picture: Floats, motion: Floats) -> Floats:
        height, width = self._template.shape
        centred = shift(-width / 2, -height / 2)
        inside = self._reached(motion)[_SAMPLED].ravel()
        exposure = np.zeros(2, np.float32)
        for _ in range(_MOST_STEPS):
            residual = (self._seen(picture, motion) - self._template)[_SAMPLED].ravel()
            residual -= exposure @ self._effects[6:]
            squares = residual * residual
            usual = median(squares) + 1e-4 * float(squares.mean()) + 1e-9
            weighted = self._effects * (inside / (1 + squares / (_OUTLIER * usual)))
            doubt = _PIXELS_PER_SAMPLE / _SPACING**2 * usual / _USUAL_DISTORTION**2
            prior = doubt * np.array([1, 1, 1e-6, 1, 1, 1e-6, 1e-6, 1e-6])
            distortion = np.append((motion - np.eye(3))[:2] * [1, 1, 0], [0, 0])
            step = np.linalg.lstsq(
                weighted @ self._effects.T + np.diag(prior), weighted @ residual + prior * distortion
            )[0]
            exposure += step[6:]
            change = np.linalg.inv(centred) @ np.vstack([step[:6].reshape(2, 3), np.zeros(3)]) @ centred
            motion = motion @ (np.eye(3) - change)
            if self._reach(change) < _LAST_STEP:
                break
        return motion


def _likeness(pictures: tuple[Floats, Floats], where: Plane) -> float:
    """Detail tells scenes apart, unless noise drowns it. Large shapes of any two correlate fairly well."""

    def correlation(first: Floats, second: Floats) -> float:
        return float(np.vdot(first, second) / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-9))

    if np.count_nonzero(where) < _LEAST_OVERLAP * where.size:
        return 0.0
    detail = correlation(*((each - cv2.blur(each, _DETAIL))[where] for each in pictures))
    return max(detail, correlation(*(each[where] - each[where].mean() for each in pictures)) ** 3)


def _effects(template: Floats) -> Floats:
    """How the sampled pixels change with each of the motion's six numbers, with gain and with offset."""
    down, across = (
        slope[_SAMPLED] for slope in (np.gradient(template, axis=0), np.gradient(template, axis=1))
    )
    height, width = template.shape
    x, y = np.arange(0, width, _SPACING) - width / 2, np.arange(0, height, _SPACING)[:, None] - height / 2
    tones = (template - template.mean())[_SAMPLED]
    rows = [across * x, across * y, across, down * x, down * y, down, tones, np.ones_like(tones)]
    return np.array(rows, np.float32).reshape(len(rows), -1)
