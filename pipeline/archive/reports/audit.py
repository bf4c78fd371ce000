"""Watches the frames of a job go by, and keeps what a report tells of them."""

import base64
import hashlib
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TypeVar

import cv2
import numpy as np

from lumalift.pipeline.archive.reports.model import (
    CHECKPOINT_FRAMES,
    Bounds,
    Checksum,
    Figures,
    Findings,
    Sample,
)
from lumalift.pipeline.media.pixels import all_planes
from lumalift.stages.analysis import metrics
from lumalift.stages.chain import Enhanced
from lumalift.stages.frame import Frame
from lumalift.stages.image import convert
from lumalift.stages.image.hdr import to_sdr

T = TypeVar("T")

_MEASURE_INTERVAL = 1.0
"""Seconds. Measuring a frame costs more than enhancing it."""
_SAMPLE_SIDE = 640
"""Pixels along the longer side of a picture on the page."""
_SAMPLE_JPEG_QUALITY = 82
_TIME_TOLERANCE = 1e-3
"""Seconds by which a frame may be early and still be measured, as timestamps are rounded."""


class FrameHash:
    """The running checksum of enhanced frames."""

    def __init__(self, bounds: Bounds | None = None) -> None:
        self._bounds = bounds
        self._hash = hashlib.sha256()
        self._checkpoints: list[tuple[float, str]] = []
        self.frames = 0

    def add(self, frame: Frame) -> None:
        for plane in all_planes(frame):
            self._hash.update(np.ascontiguousarray(plane, plane.dtype.newbyteorder("<")).data)
        self.frames += 1
        if self.frames % CHECKPOINT_FRAMES == 0:
            self._checkpoints.append((round(frame.time, 3), self._hash.hexdigest()[:16]))

    def checksum(self) -> Checksum:
        return Checksum(
            bounds=self._bounds,
            frames=self.frames,
            sha256=self._hash.hexdigest(),
            checkpoints=self._checkpoints,
        )


class Audit:
    """An observer for a job. It keeps `samples` pairs of frames, spread over a video of any length."""

    def __init__(self, samples: int, bounds: Bounds | None = None) -> None:
        self._hash = FrameHash(bounds)
        self._starts_video = bounds is None or bounds.start is None
        self._cuts: list[float] = []
        self._measured: list[Figures] = []
        self._next_measure = -math.inf
        self._wanted, self._stride = samples, 1
        self._samples: list[Sample] = []

    def __call__(self, result: Enhanced) -> None:
        self.add(result.before, result.after, cut=result.cut)

    def add(self, before: Frame, after: Frame, *, cut: bool = False) -> None:
        time = before.time
        if cut and (self._hash.frames or not self._starts_video):
            self._cuts.append(round(time, 3))
        self._hash.add(after)
        if time < self._next_measure:
            return
        self._next_measure = time + _MEASURE_INTERVAL - _TIME_TOLERANCE
        if len(self._measured) % self._stride == 0:
            self._samples.append(
                Sample(time=None if before.photo else time, before=_jpeg(before), after=_jpeg(after))
            )
            if len(self._samples) > 2 * self._wanted:
                self._samples, self._stride = self._samples[::2], 2 * self._stride
        self._measured.append(Figures(frames=1, before=_figures(before), after=_figures(after)))

    def findings(self) -> Findings:
        return Findings(checksums=[self._hash.checksum()], cuts=self._cuts, figures=_pooled(self._measured))

    def samples(self) -> list[Sample]:
        return spread(self._samples, self._wanted)


def joined(parts: Sequence[Findings]) -> Findings:
    """The findings of a whole video, from those of its pieces."""
    return Findings(
        checksums=[checksum for part in parts for checksum in part.checksums],
        cuts=[cut for part in parts for cut in part.cuts],
        figures=_pooled([part.figures for part in parts]),
    )


def spread(items: Sequence[T], most: int) -> list[T]:
    """The middle one of each of so many equal shares."""
    taken = min(most, len(items))
    return [items[(2 * share + 1) * len(items) // (2 * taken)] for share in range(taken)]


def _figures(frame: Frame) -> dict[str, float]:
    return {
        key: value for key, value in metrics.MeasuredFrame(frame).figures.items() if not math.isnan(value)
    }


def _pooled(parts: Sequence[Figures]) -> Figures:
    """The means of several sets of figures, weighted by their frames."""

    def means(sides: Iterable[dict[str, float]]) -> dict[str, float]:
        sums, weights = defaultdict[str, float](float), defaultdict[str, int](int)
        for part, side in zip(parts, sides, strict=True):
            for key, value in side.items():
                sums[key] += part.frames * value
                weights[key] += part.frames
        return {key: round(total / weights[key], 4) for key, total in sums.items()}

    return Figures(
        frames=sum(part.frames for part in parts),
        before=means(part.before for part in parts),
        after=means(part.after for part in parts),
    )


def _jpeg(frame: Frame) -> str:
    picture = convert.to_display_rgb(to_sdr(frame))[..., ::-1]
    shrink = min(_SAMPLE_SIDE / max(picture.shape), 1)
    size = [max(round(side * shrink), 1) for side in picture.shape[1::-1]]
    small = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
    encoded = cv2.imencode(".jpg", small, [cv2.IMWRITE_JPEG_QUALITY, _SAMPLE_JPEG_QUALITY])[1]
    return base64.b64encode(encoded.tobytes()).decode()
