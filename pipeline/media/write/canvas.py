"""A video has one size and format, whatever its frames do."""

from dataclasses import replace

import numpy as np

from lumalift.pipeline.media.pixels import Converter, PixelFormat, all_planes, is_opaque
from lumalift.pipeline.messages import Warn, clock_time
from lumalift.stages.frame import Format, Frame, Matrix

_SAME_SHAPE = 0.15
"""Recorders' modes differ a little in shape while showing the same view, so these are stretched."""


class Canvas:
    """Brings frames to the size of a given format, in a given layout."""

    def __init__(self, given: Format, layout: PixelFormat, matrix: Matrix, warn: Warn) -> None:
        """`matrix` is for frames that do not have one, because they are RGB."""
        self.layout, self.width, self.height = layout, given.width, given.height
        self.matrix = given.matrix if given.model == "yuv" else matrix
        self.full_range = layout.model == "rgb" or (given.model != "rgb" and given.full_range)
        self.format = replace(
            given,
            model=layout.model,
            subsampling=layout.chroma,
            alpha=layout.alpha,
            depth=layout.depth,
            full_range=self.full_range,
            matrix=self.matrix,
        )
        self._converter = Converter()
        self._warn = warn
        self._resized = False
        self._loses_alpha = False

    def fit(self, frame: Frame) -> Frame:
        if not (self.layout.alpha or self._loses_alpha or is_opaque(frame)):
            self._loses_alpha = True
            self._warn("transparency is not kept; FFV1 in .mkv, VP9 in .webm and PNG pictures keep it")
        size = self.width, self.height
        if (frame.width, frame.height) != size:
            size = self._size_for(frame)
        frame = self._converter.convert(
            frame, self.layout, full_range=self.full_range, matrix=self.matrix, size=size
        )
        return frame if size == (self.width, self.height) else self._with_bars(frame)

    def _size_for(self, frame: Frame) -> tuple[int, int]:
        if not self._resized:
            self._resized = True
            self._warn(
                f"the size changes to {frame.width}x{frame.height} at {clock_time(frame.time or 0)}; "
                f"all frames are scaled to {self.width}x{self.height}"
            )
        widening = (frame.width / frame.height) / (self.width / self.height)
        if abs(widening - 1) <= _SAME_SHAPE:
            return self.width, self.height
        if widening > 1:
            return self.width, max(round(self.height / widening), 1)
        return max(round(self.width * widening), 1), self.height

    def _with_bars(self, frame: Frame) -> Frame:
        left, top = (self.width - frame.width) // 4 * 2, (self.height - frame.height) // 4 * 2
        planes = []
        for index, plane in enumerate(all_planes(frame)):
            across, down = self._halving(index)
            is_chroma = frame.model == "yuv" and index in (1, 2)
            fill = frame.chroma_zero if is_chroma else frame.scale.black if index == 0 else 0
            whole = np.full((-(-self.height // down), -(-self.width // across)), fill, plane.dtype)
            whole[top // down :, left // across :][: plane.shape[0], : plane.shape[1]] = plane
            planes.append(whole)
        alpha = None if frame.alpha is None else planes.pop()
        return replace(frame, planes=tuple(planes), alpha=alpha)

    def extended(self, frame: Frame, width: int, height: int) -> Frame:
        """Repeat the last row and column up to a size that the encoder takes."""
        if (frame.width, frame.height) == (width, height):
            return frame
        planes = []
        for index, plane in enumerate(all_planes(frame)):
            across, down = self._halving(index)
            rows, columns = -(-height // down) - plane.shape[0], -(-width // across) - plane.shape[1]
            planes.append(np.pad(plane, ((0, rows), (0, columns)), "edge"))
        alpha = None if frame.alpha is None else planes.pop()
        return replace(frame, planes=tuple(planes), alpha=alpha)

    def _halving(self, index: int) -> tuple[int, int]:
        return self.format.chroma_steps if index in (1, 2) else (1, 1)
