"""Figures of a picture, of a pair and of a run of frames. Each is NaN where it is not defined.

Grey is a video's luma, or BT.601 grey of RGB, with black bars included.

    sdme      the mean of -20 ln(|max - 2c + min| / (max + 2c + min)) over whole 3x3 blocks with centre c,
              skipping those whose numerator is 0
    noise     sqrt(pi / 2) / 6 times the mean absolute response to [1 -2 1] down and across, leaving out
              the steepest tenth of the pixels
    flicker   |d[t] - d[t-1]| / 2, where d is the median change of 16x12 block means since the frame before
    ssim      in 11x11 Gaussian windows with a deviation of 1.5
"""

import math
from dataclasses import replace
from functools import cached_property

import cv2
import numpy as np

from lumalift.stages.analysis.temporal import Transition
from lumalift.stages.frame import LEVELS, Floats, Frame, Plane, Scale
from lumalift.stages.image import convert, levels

MAX_PSNR = 100.0
"""Stands for identical pictures, because infinity can be neither averaged nor written as JSON."""

_GREY = Scale(0, 255, 255, 1)
_SSIM_WINDOW, _SSIM_SIGMA = 11, 1.5
_SSIM_C1, _SSIM_C2 = (0.01 * 255) ** 2, (0.03 * 255) ** 2
"""The window and the constants are those of the SSIM paper."""
_SMOOTH_SHARE = 0.9
"""Noise is read from this share of the pixels, those with the weakest edges."""
_FLICKER_GRID = 12, 16
"""Rows and columns of the blocks whose brightness is followed."""


class MeasuredFrame:
    """A frame as it is measured: upright, in 8 bits from black at 0 to white at 255."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame

    @cached_property
    def grey(self) -> Plane:
        frame, scale = self.frame, self.frame.scale
        if frame.model == "rgb":
            weights = convert.yuv_from_rgb("bt601")[0]
            luma = np.einsum("c,cyx->yx", weights, frame.planes)
            grey = _GREY.encode((luma - scale.black) / scale.span)
        else:
            grey = levels.mapped(frame.planes[0], _GREY.encode(scale.decode(np.arange(scale.top + 1))))
        return np.ascontiguousarray(frame.orientation.to_display(grey))

    @cached_property
    def rgb(self) -> Plane:
        return convert.to_display_rgb(replace(self.frame, pixel_aspect=1.0))

    @cached_property
    def counts(self) -> Floats:
        return levels.histogram(self.grey, _GREY)

    @cached_property
    def figures(self) -> dict[str, float]:
        counts, level = self.counts, np.arange(LEVELS)
        mean = float(np.average(level, weights=counts))
        variance = float(np.average((level - mean) ** 2, weights=counts))
        return {
            "mean": mean,
            "std": math.sqrt(variance),
            "entropy": entropy(counts),
            "contrast_db": 10 * math.log10(variance) if variance else math.nan,
            "sdme": sdme(self.grey),
            "clipped_percent": float(100 * (counts[0] + counts[-1]) / counts.sum()),
            "noise": noise(self.grey),
        }


def change(original: MeasuredFrame, result: MeasuredFrame) -> dict[str, float]:
    """What a method kept of the original."""
    before, after = original.figures, result.figures
    return {
        "entropy_percent": 100 * after["entropy"] / before["entropy"] if before["entropy"] else math.nan,
        "brightness_error": abs(after["mean"] - before["mean"]),
    }


def likeness(reference: MeasuredFrame, result: MeasuredFrame) -> dict[str, float]:
    """How close two pictures are, pixel by pixel."""
    if not comparable(reference, result):
        return dict.fromkeys(("psnr", "psnr_rgb", "ssim"), math.nan)
    shared = tuple(map(slice, np.minimum(reference.grey.shape, result.grey.shape)))
    return {
        "psnr": psnr(reference.grey[shared], result.grey[shared]),
        "psnr_rgb": psnr(reference.rgb[shared], result.rgb[shared]),
        "ssim": ssim(reference.grey[shared], result.grey[shared]),
    }


def comparable(first: MeasuredFrame, second: MeasuredFrame) -> bool:
    """Whether both have one size, but for the row or column that an encoder adds to make it even."""
    sides = zip(first.grey.shape, second.grey.shape, strict=True)
    return all(a + a % 2 == b + b % 2 for a, b in sides)


def entropy(counts: Floats) -> float:
    """Shannon's entropy in bits."""
    shares = counts[counts > 0] / counts.sum()
    return float((shares * np.log2(1 / shares)).sum())


def sdme(grey: Plane) -> float:
    """The second-derivative-like measure of enhancement, over whole 3x3 blocks."""
    rows, columns = (side // 3 for side in grey.shape)
    cells = np.array([grey[y::3, x::3][:rows, :columns] for y, x in np.ndindex(3, 3)])
    extremes, centre = cells.max(0).astype(np.int16) + cells.min(0), 2 * cells[4].astype(np.int16)
    scored = extremes != centre
    if not scored.any():
        return math.nan
    return float(-20 * np.log(np.abs(extremes - centre)[scored] / (extremes + centre)[scored]).mean())


def noise(grey: Plane) -> float:
    """The standard deviation of white noise by Immerkaer's estimate, away from the strongest edges."""
    if min(grey.shape) < 3:
        return math.nan
    residual, across, down = (
        np.abs(cv2.Sobel(grey, cv2.CV_16S, *orders)[1:-1, 1:-1]) for orders in ((2, 2), (1, 0), (0, 1))
    )
    edges = across + down
    steepest = np.bincount(edges.ravel()).cumsum().searchsorted(_SMOOTH_SHARE * edges.size)
    return math.sqrt(math.pi / 2) / 6 * float(residual[edges <= steepest].mean())


def psnr(first: Plane, second: Plane) -> float:
    error = cv2.norm(first, second, cv2.NORM_L2SQR) / first.size
    return min(10 * math.log10(255**2 / error), MAX_PSNR) if error else MAX_PSNR


def ssim(first: Plane, second: Plane) -> float:
    """Wang, Bovik, Sheikh and Simoncelli's structural similarity, over whole Gaussian windows."""
    if min(first.shape) < _SSIM_WINDOW:
        return math.nan
    inside = slice(_SSIM_WINDOW // 2, -(_SSIM_WINDOW // 2))

    def local_mean(values: Floats) -> Floats:
        return cv2.GaussianBlur(values, (_SSIM_WINDOW, _SSIM_WINDOW), _SSIM_SIGMA)[inside, inside]

    x, y = first.astype(np.float32), second.astype(np.float32)
    mean_x, mean_y = local_mean(x), local_mean(y)
    product, squares = mean_x * mean_y, mean_x * mean_x + mean_y * mean_y
    covariance, variances = local_mean(x * y) - product, local_mean(x * x + y * y) - squares
    similarity = (2 * product + _SSIM_C1) * (2 * covariance + _SSIM_C2)
    return float(np.mean(similarity / ((squares + _SSIM_C1) * (variances + _SSIM_C2)), dtype=np.float64))


class Flicker:
    """Half the change between successive steps in brightness, so that a steady fade scores nothing.

    A step is the median change of the picture's blocks, which a passer-by does not move.
    """

    def __init__(self) -> None:
        self._blocks: Floats | None = None
        self._step = math.nan

    def update(self, measured: MeasuredFrame, transition: Transition) -> float:
        before, last_step = self._blocks, self._step
        self._blocks = levels.thumbnail(measured.grey, _GREY, *_FLICKER_GRID)
        if before is None or before.shape != self._blocks.shape or transition is Transition.CUT:
            self._step = math.nan
        else:
            self._step = float(np.median(self._blocks - before))
        if transition is Transition.RESUME:  # what looked like a cut was a flash, and this step undoes it
            last_step = -self._step
        return abs(self._step - last_step) / 2
