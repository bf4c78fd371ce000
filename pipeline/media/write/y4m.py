"""Raw frames to a file or a pipe, straight from their planes."""

import os
import sys
from contextlib import suppress
from dataclasses import replace
from io import FileIO
from pathlib import Path

import numpy as np

from lumalift.pipeline.media.info import VideoInfo, ratio
from lumalift.pipeline.media.pixels import Converter, PixelFormat, all_planes, upright_format, usual_matrix
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.media.write.canvas import Canvas
from lumalift.pipeline.messages import Warn
from lumalift.stages.frame import Format, Frame

_PIPE_BYTES = 1 << 20
_FIELD_ORDERS = {2: "t", 3: "b", 4: "t", 5: "b"}


class Y4mSink(Sink):
    """`path` None is standard output."""

    def __init__(self, path: Path | None, warn: Warn) -> None:
        self._path, self._warn = path, warn
        self._converter = Converter()
        self._first_time: float | None = None
        self._uneven = False

    def open(self, format: Format, info: VideoInfo) -> None:
        format = upright_format(format)
        assumed = usual_matrix(format.width, format.height)
        self._canvas = Canvas(format, _layout_for(PixelFormat.of(format)), assumed, self._warn)
        info = replace(info, rate=info.film_rate or info.rate)
        self._step = float(1 / info.rate)
        lost = info.lost_without_container
        if format.transfer != "sdr" or self._canvas.matrix != assumed:
            lost.append("the colour and HDR tags")
        if info.icc_profile:
            lost.append("the colour profile")
        if lost:
            self._warn(f"not kept in Y4M: {', '.join(lost)}")
        self._file = _open(self._path)
        self._send(_header(self._canvas, info))

    def write(self, frame: Frame) -> None:
        if self._first_time is None:
            self._first_time = frame.time
        if not self._uneven:
            self._uneven = abs(frame.time - self._first_time - self.frames * self._step) > self._step
            if self._uneven:
                self._warn("Y4M has one fixed rate, so the frames' own timestamps are not kept")
        self._send(b"FRAME\n")
        for plane in all_planes(self._canvas.fit(self._converter.upright(frame))):
            self._send(np.ascontiguousarray(plane).data.cast("B"))
        self.frames += 1

    def _send(self, data: bytes | memoryview) -> None:
        """Unbuffered, so that a reader gets each frame at once and closing never blocks."""
        while data:
            data = data[os.write(self._file.fileno(), data) :]

    def close(self) -> None:
        self._file.close()


def _open(path: Path | None) -> FileIO:
    file = FileIO(path or sys.stdout.fileno(), "w", closefd=path is not None)
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):  # the default pipe takes a 1080p frame in fifty pieces
            fcntl.fcntl(file, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    return file


def _layout_for(source: PixelFormat) -> PixelFormat:
    if source.alpha and source.depth == 8:
        return PixelFormat("yuv", alpha=True)
    if source.model == "gray":
        return PixelFormat("gray", 16 if source.depth == 14 else source.depth)
    return PixelFormat("yuv", source.depth, "444" if source.chroma == "440" else source.chroma)


def _header(canvas: Canvas, info: VideoInfo) -> bytes:
    layout = canvas.layout
    if layout.model == "gray":
        colour = "mono" if layout.depth == 8 else f"mono{layout.depth}"
    elif layout.depth > 8:
        colour = f"{layout.chroma}p{layout.depth}"
    else:
        colour = "444alpha" if layout.alpha else "420mpeg2" if layout.chroma == "420" else layout.chroma
    aspect = ratio(canvas.format.pixel_aspect) or 1
    return (
        f"YUV4MPEG2 W{canvas.width} H{canvas.height} F{info.rate.numerator}:{info.rate.denominator} "
        f"I{_FIELD_ORDERS.get(info.field_order, 'p')} A{aspect.numerator}:{aspect.denominator} C{colour} "
        f"XCOLORRANGE={'FULL' if canvas.full_range else 'LIMITED'}\n"
    ).encode()
