"""Black bars: finding them, masking them out of measurements and keeping them black."""

from dataclasses import dataclass, replace

import numpy as np

from lumalift.stages.frame import Frame, Plane

_BLACK = 1.5 / 255
"""A bar's lines average no more than this."""
_RINGING = 6 / 255
"""No sample of a bar's outermost line is brighter. Higher mistakes dark picture for a bar."""
_THINNEST, _THICKEST = 0.015, 0.4
"""The shares of the frame that one bar may take."""
_SAMPLES = 96
"""About this many samples of each line are looked at."""
_MAX_LIT_SHARE = 0.1
"""Known bars are kept while less of them is lit. Lower lets subtitles make them flash grey."""
_MIN_PICTURE_LINES = 8
"""With fewer lit lines the frame is black, and has no bars."""
_MISMATCH_LINES, _MISMATCH_SHARE = 2, 0.02
"""Two bars may differ by these lines plus this share of the frame. More takes a night sky for a bar."""
_NEAR, _FAR = 3, 7
"""Lines from a bar's edge at which its sharpness is judged: past the codec's ringing, and well inside."""
_MAX_OUTSIDE, _MIN_INSIDE = 0.25, 0.5
"""At a sharp edge: the bar's brightness over the near line's, and the near line's over the far one's."""
_MIN_EDGE_SHARE = 0.5
"""How much of the near line must be lit, so that a lamp in a black frame makes no edge."""


@dataclass(frozen=True)
class Bars:
    """The thickness of the bars at the start and the end of each axis."""

    rows: tuple[int, int] = (0, 0)
    columns: tuple[int, int] = (0, 0)

    def __bool__(self) -> bool:
        return any(self.rows + self.columns)

    def picture(self, plane: Plane, frame: Frame) -> tuple[slice, slice]:
        """The part of one of the frame's planes that lies between the bars."""

        def between(bars: tuple[int, int], size: int, full: int) -> slice:
            shift = int(size != full)
            return slice(bars[0] >> shift, (full - bars[1] + shift) >> shift)

        height, width = plane.shape
        return between(self.rows, height, frame.height), between(self.columns, width, frame.width)

    def masked(self, mask: Plane | None, frame: Frame) -> Plane:
        result = np.zeros((frame.height, frame.width), np.uint8)
        inside = self.picture(result, frame)
        result[inside] = 1 if mask is None else mask[inside]
        return result

    def restored(self, enhanced: Frame, original: Frame) -> Frame:
        """The enhanced picture between the original's bars, made legal."""
        planes = []
        for index, (new, old) in enumerate(zip(enhanced.planes, original.planes, strict=True)):
            darkest = original.scale.black if index == 0 else 0
            merged = np.maximum(old, darkest)
            inside = self.picture(old, original)
            merged[inside] = new[inside]
            planes.append(merged)
        return replace(enhanced, planes=tuple(planes))


def find_bars(frame: Frame, known: Bars) -> Bars:
    """The frame's bars. Known ones are kept while they stay black, as through a fade or a dark scene."""
    if frame.model == "rgb":
        lines, across = list(frame.planes), [plane.T for plane in frame.planes]
    else:
        lines, across = [frame.planes[0]], [frame.planes[0].T]
    return Bars(_bars_among_rows(lines, frame, known.rows), _bars_among_rows(across, frame, known.columns))


def _bars_among_rows(planes: list[Plane], frame: Frame, known: tuple[int, int]) -> tuple[int, int]:
    """Bars among the rows of the planes: a pair of about equal thickness, with a sharp edge."""
    scale = frame.scale
    count, length = planes[0].shape
    samples = [plane[:, :: max(1, length // _SAMPLES)] for plane in planes]
    darkest, ringing = scale.black + _BLACK * scale.span, scale.black + _RINGING * scale.span
    if any(plane[:: max(count - 1, 1)].max() > ringing for plane in samples):
        return 0, 0
    lines = samples[0] if len(samples) == 1 else np.maximum.reduce(samples)
    if any(known):
        # Subtitles may sit in a bar, and codecs ring at its edge.
        inside_bars = np.concatenate([lines[: known[0]], lines[count - known[1] :]])
        if np.count_nonzero(inside_bars > darkest) < _MAX_LIT_SHARE * inside_bars.size:
            return known
    lit = np.flatnonzero(lines.mean(1) > darkest)
    if len(lit) < _MIN_PICTURE_LINES:
        return 0, 0
    start, end = int(lit[0]), count - 1 - int(lit[-1])
    if not _THINNEST * count <= min(start, end) <= _THICKEST * count:
        return 0, 0
    if abs(start - end) > _MISMATCH_LINES + _MISMATCH_SHARE * count:
        return 0, 0
    brightness = lines.mean(1) - scale.black
    for edge, inward in ((start, 1), (count - 1 - end, -1)):
        outside, near, far = brightness.take(edge + inward * np.array([-_NEAR, _NEAR, _FAR]), mode="clip")
        # A dark vignette also ends in black, but gradually.
        is_gradual = outside > _MAX_OUTSIDE * near or near < _MIN_INSIDE * far
        if is_gradual or np.mean(lines[edge + _NEAR * inward] > darkest) < _MIN_EDGE_SHARE:
            return 0, 0
    return start, end
