"""How a frame has moved against a reference: a shift, a turn and a change of scale."""

from contextlib import suppress
from typing import NamedTuple

import cv2
import numpy as np

from lumalift.stages.frame import Floats, Plane

_LONGEST_SIDE = 640
"""Pixels of the picture or region that are compared. More would cost time and add little but noise."""
_BLUR = 1.2
_LEAST_REACH = 48
"""Pixels by which a small region may move from one frame to the next."""
_STOP = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 30, 1e-5
_STILL = 0.15
"""Pixels. Less than this is taken for a fixed camera, whose frames are best not resampled."""
_FREER_FIT = 0.15
"""The share of the mismatch that a freer motion must remove. Otherwise it is fitting noise."""


class Box(NamedTuple):
    left: int
    top: int
    width: int
    height: int


class Fit(NamedTuple):
    motion: Floats
    """The 3x3 matrix from a pixel's place in the reference to its place in the frame."""
    likeness: float
    """The correlation of the two once aligned."""


def shift(x: float, y: float) -> Floats:
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1]], np.float64)


def zoom(x: float, y: float) -> Floats:
    """To the pixel grid of a picture resized by these factors."""
    return shift(-0.5, -0.5) @ np.diag([x, y, 1.0]) @ shift(0.5, 0.5)


def warped(plane: Plane, motion: Floats, size: tuple[int, int], method: int = cv2.INTER_LINEAR) -> Plane:
    flags = method | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(plane, motion[:2], size, flags=flags, borderMode=cv2.BORDER_REPLICATE)


class Aligner:
    """Evangelidis and Psarakis' enhanced correlation, which does not mind a change of exposure."""

    def __init__(self, reference: Plane, box: Box) -> None:
        height, width = reference.shape
        factor = min(_LONGEST_SIDE / max(box.width, box.height), 1)
        self._size = max(round(width * factor), 1), max(round(height * factor), 1)
        self._to_small = zoom(self._size[0] / width, self._size[1] / height)
        self._box = Box(*(int(value * factor) for value in box))
        left, top, width, height = self._box
        self._template = self._prepared(reference)[top : top + height, left : left + width].copy()

    def fit(self, plane: Plane, guess: Floats) -> Fit:
        """`guess` is a motion near the true one, such as that of the frame before."""
        if min(self._template.shape) < 4 or not np.ptp(self._template):
            return Fit(guess, 1.0)
        picture, corner = self._prepared(plane), shift(*self._box[:2])
        start = self._to_small @ guess @ np.linalg.inv(self._to_small) @ corner
        best = self._scored(picture, self._searched(picture, start))
        for kind in (cv2.MOTION_TRANSLATION, cv2.MOTION_AFFINE):
            fit = self._scored(picture, self._refined(picture, best.motion, kind))
            needed = _FREER_FIT if kind == cv2.MOTION_AFFINE else 0
            if 1 - fit.likeness < (1 - needed) * (1 - best.likeness):
                best = fit
        motion = np.linalg.inv(self._to_small) @ best.motion @ np.linalg.inv(corner) @ self._to_small
        return Fit(np.eye(3) if self._reach(best.motion - corner) < _STILL else motion, best.likeness)

    def _prepared(self, plane: Plane) -> Floats:
        small = cv2.resize(plane.astype(np.float32), self._size, interpolation=cv2.INTER_AREA)
        return cv2.GaussianBlur(small, (0, 0), _BLUR)

    def _reach(self, change: Floats) -> float:
        """How far the box's corners move, in the frame's pixels."""
        _, _, width, height = self._box
        corners = np.array([[0, width, 0, width], [0, 0, height, height], [1, 1, 1, 1]])
        return float(np.abs(change @ corners).max() / self._to_small[0, 0])

    def _searched(self, picture: Floats, start: Floats) -> Floats:
        """The best whole-pixel shift, since refining finds only a motion that is already near."""
        _, _, width, height = self._box
        whole = (width, height) == self._size
        inset = min(width, height) // 8 if whole else 0
        reach = inset if whole else max(_LEAST_REACH, min(width, height) // 2)
        margin = reach - inset
        around = warped(picture, start @ shift(-margin, -margin), (width + 2 * margin, height + 2 * margin))
        middle = self._template[inset : height - inset, inset : width - inset]
        # Matching sums squares in single precision, where a mean would drown faint detail.
        scores = cv2.matchTemplate(around - around.mean(), middle - middle.mean(), cv2.TM_CCOEFF_NORMED)
        _, best, _, (x, y) = cv2.minMaxLoc(scores)
        return start if best <= scores[reach, reach] else start @ shift(x - reach, y - reach)

    def _refined(self, picture: Floats, start: Floats, kind: int) -> Floats:
        _, _, width, height = self._box
        margin = 8
        around = warped(picture, start @ shift(-margin, -margin), (width + 2 * margin, height + 2 * margin))
        inside = np.ones(picture.shape, np.uint8)
        inside[[0, -1]] = inside[:, [0, -1]] = 0
        inside = warped(inside, start @ shift(-margin, -margin), around.shape[::-1], cv2.INTER_NEAREST)
        with suppress(cv2.error):  # it did not converge
            first = shift(margin, margin)[:2].astype(np.float32)
            found = cv2.findTransformECC(self._template, around, first, kind, _STOP, inside, 1)[1]
            return np.asarray(start @ shift(-margin, -margin) @ np.vstack([found, [0, 0, 1]]))
        return start

    def _scored(self, picture: Floats, motion: Floats) -> Fit:
        seen = warped(picture, motion, self._template.shape[::-1])
        first, second = ((each - each.mean()).ravel().astype(np.float64) for each in (seen, self._template))
        return Fit(motion, float(first @ second / max(np.sqrt((first @ first) * (second @ second)), 1e-12)))
