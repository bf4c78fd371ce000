"""How far the frames in an output are from those that the chain made, and how far is too far."""

from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lumalift.pipeline.io_settings import OutputSettings
from lumalift.pipeline.media.pixels import Converter, PixelFormat, upright_format, usual_matrix
from lumalift.pipeline.media.write.canvas import Canvas
from lumalift.pipeline.media.write.encoders import ENCODERS
from lumalift.pipeline.media.write.files import output_suffix
from lumalift.pipeline.media.write.pictures import STILL_FORMATS
from lumalift.pipeline.media.write.sdr import is_tone_mapped
from lumalift.pipeline.media.write.video import MUXERS
from lumalift.pipeline.messages import ignore
from lumalift.stages.frame import Floats, Format, Frame
from lumalift.stages.image.hdr import sdr_format, to_sdr

_BLOCK = 32
"""Pixels a side. Encoders drop detail, but keep the mean of an area."""
_ROUNDING = 0.25
"""A squared error, in levels of 255, too small to tell anything by."""
_LEAST_CODED_SIDE = max(encoder.min_side for encoder in ENCODERS.values())
_LEEWAY, _NEARBY_FRAMES = 2.0, 25
"""Another run of an encoder may lose this many times as much as the worst of so many frames either side."""


class Distance(NamedTuple):
    """How far one decoded frame is from the enhanced one."""

    mean: float
    """The mean error of the blocks' means, in levels of 255, in the worst plane."""
    worst: float
    """The error of the worst block's mean."""
    lean: float
    """The squared error, over that against the unenhanced frame: high if the stages' work is missing."""


_SMALL_LOSS, _NO_LOSS = Distance(mean=1.5, worst=8, lean=2), Distance(mean=0, worst=0, lean=2)


def usual_loss(target: Path, settings: OutputSettings) -> Distance:
    """What an output of this kind may lose without anyone asking its encoder."""
    suffix = output_suffix(target.name)
    if suffix in MUXERS:
        lossless = settings.codec in ENCODERS and ENCODERS[settings.codec].lossless
    else:
        lossless = STILL_FORMATS.get(suffix) != "jpeg"
    return _NO_LOSS if lossless else _SMALL_LOSS


def allowance(trial: Floats) -> Floats:
    """For each frame, the most that an encoder may lose which lost `trial`, a Distance a row, in one run."""
    padded = np.pad(trial, ((_NEARBY_FRAMES, _NEARBY_FRAMES), (0, 0)), "edge")
    return np.asarray(_LEEWAY * sliding_window_view(padded, 2 * _NEARBY_FRAMES + 1, axis=0).max(axis=-1))


class Ruler:
    """Brings frames into the form in which the output's sink stored them, and measures what was decoded."""

    def __init__(self, target: Path, format: Format, settings: OutputSettings) -> None:
        """`format` is what the job's output opened on, which sets a video's size and range."""
        self._suffix = output_suffix(target.name)
        self._maps_tones = is_tone_mapped(self._suffix, format, settings)
        self._may_be_unmapped = not settings.sdr
        """Earlier releases wrote HDR to 8-bit pictures as it was coded."""
        self._format = sdr_format(format) if self._maps_tones else format
        self._converter = Converter()
        self._canvases: dict[PixelFormat, Canvas] = {}

    def distance(self, decoded: Frame, before: Frame, after: Frame) -> Distance | None:
        """None if the decoded frame has the wrong size, or has lost its colour."""
        if not self._maps_tones or after.transfer == "sdr":
            return self._distance(decoded, before, after)
        found = [self._distance(decoded, to_sdr(before), to_sdr(after))]
        found += [self._distance(decoded, before, after)] if self._may_be_unmapped else []
        return min(filter(None, found), default=None)

    def _distance(self, decoded: Frame, before: Frame, after: Frame) -> Distance | None:
        if decoded.model == "gray" and after.model != "gray":
            return None
        before, after = self._as_stored(before, decoded), self._as_stored(after, decoded)
        for found, side in ((decoded.width, after.width), (decoded.height, after.height)):
            if not side <= found <= max(side + 1, _LEAST_CODED_SIDE):  # the edge may have been repeated
                return None
        level = 1 << (decoded.depth - 8)
        means, worsts, to_after, to_before = [], [], 0.0, 0.0
        for plane, old, new in zip(decoded.planes, before.planes, after.planes, strict=True):
            rows, columns = new.shape
            error = np.subtract(plane[:rows, :columns], new, dtype=np.float32)
            grid = max(columns // _BLOCK, 1), max(rows // _BLOCK, 1)
            blocks = np.abs(cv2.resize(error, grid, interpolation=cv2.INTER_AREA)) / level
            means.append(float(blocks.mean()))
            worsts.append(float(blocks.max()))
            to_after += cv2.norm(error, cv2.NORM_L2SQR) / (new.size * level**2)
            to_before += cv2.norm(plane[:rows, :columns], old, cv2.NORM_L2SQR) / (new.size * level**2)
        return Distance(max(means), max(worsts), (to_after + _ROUNDING) / (to_before + _ROUNDING))

    def _as_stored(self, frame: Frame, decoded: Frame) -> Frame:
        layout = PixelFormat.of(decoded.format)._replace(alpha=False)
        if self._suffix in STILL_FORMATS:
            frame = self._converter.upright(self._converter.to_rgb(frame, decoded.depth))
            return self._converter.convert(frame, layout, full_range=True)
        if layout not in self._canvases:
            format = self._format if self._suffix in MUXERS else upright_format(self._format)
            self._canvases[layout] = Canvas(format, layout, usual_matrix(format.width, format.height), ignore)
        return self._canvases[layout].fit(self._turned(frame))

    def _turned(self, frame: Frame) -> Frame:
        return frame if self._suffix in MUXERS else self._converter.upright(frame)
