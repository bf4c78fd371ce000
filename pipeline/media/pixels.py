"""Between FFmpeg's frames and the stages' frames."""

import re
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple, cast

import av
import numpy as np
from av.video.plane import VideoPlane
from av.video.reformatter import ColorRange, Colorspace, Interpolation, VideoReformatter

from lumalift.stages.frame import (
    SUBSAMPLINGS,
    Format,
    Frame,
    Matrix,
    Model,
    Orientation,
    Plane,
    Primaries,
    Subsampling,
    Transfer,
)

_PLANAR = re.compile(r"(?:yuvj?(a)?(420|422|440|444)p|gbr(a)?p|gray)(?:(9|10|12|14|16)le)?")
_MATRICES: dict[int, Matrix] = {1: "bt709", 5: "bt601", 6: "bt601", 7: "bt709", 9: "bt2020", 10: "bt2020"}
TRANSFERS: dict[int, Transfer] = {16: "pq", 18: "hlg"}
PRIMARIES: dict[int, Primaries] = {1: "bt709", 11: "p3", 12: "p3"}
_SCALER_MATRICES = {"bt601": Colorspace.ITU601, "bt709": Colorspace.ITU709, "bt2020": Colorspace.BT2020}
_EXACT = (
    Interpolation.BICUBIC
    | Interpolation.ACCURATE_RND
    | Interpolation.BITEXACT
    | Interpolation.FULL_CHR_H_INT
    | Interpolation.FULL_CHR_H_INP
)


class PixelFormat(NamedTuple):
    """One of the planar layouts that a Frame can have."""

    model: Model
    depth: int = 8
    chroma: Subsampling = "444"
    alpha: bool = False

    @classmethod
    def of(cls, format: Format) -> "PixelFormat":
        return cls(format.model, format.depth, format.subsampling, format.alpha)

    @classmethod
    @cache
    def named(cls, name: str) -> "PixelFormat | None":
        match = _PLANAR.fullmatch(name)
        if not match:
            return None
        model: Model = "yuv" if match[2] else "gray" if name.startswith("gray") else "rgb"
        chroma = cast(Subsampling, match[2] or "444")
        return cls(model, int(match[4] or 8), chroma, bool(match[1] or match[3]))

    @property
    def name(self) -> str:
        alpha = "a" if self.alpha else ""
        stem = {"yuv": f"yuv{alpha}{self.chroma}p", "rgb": f"gbr{alpha}p", "gray": "gray"}[self.model]
        return stem if self.depth == 8 else f"{stem}{self.depth}le"


def usual_matrix(width: int, height: int) -> Matrix:
    """What players assume of video that does not say."""
    return "bt709" if width >= 1280 or height > 576 else "bt601"


def view(plane: VideoPlane, dtype: str, samples_per_pixel: int = 1) -> Plane:
    """The plane's own memory, without its row padding."""
    shape, line_size = (plane.height, plane.width * samples_per_pixel), plane.line_size
    strides = abs(line_size), np.dtype(dtype).itemsize
    rows: Plane = np.ndarray(shape, dtype, cast(Any, plane), strides=strides)
    return rows if line_size > 0 else rows[::-1].copy()


@cache
def _nearest_planar(name: str) -> PixelFormat:
    """The layout that holds any other pixel format without loss."""
    source = av.VideoFormat(name, 16, 16)
    colours = [part for part in source.components if not part.is_alpha]
    bits = max(part.bits for part in colours)
    alpha = source.has_palette or len(colours) < len(source.components)
    deep = 8 if bits <= 8 else 16
    if source.is_rgb or source.has_palette or name.startswith("xyz"):
        return PixelFormat("rgb", deep, alpha=alpha)
    if len(colours) == 1:
        return PixelFormat("gray", deep, alpha=alpha)
    chroma = SUBSAMPLINGS[1 + (source.chroma_width() < 16), 1 + (source.chroma_height() < 16)]
    return PixelFormat("yuv", 10 if bits == 10 else deep, chroma, alpha)


def _views(picture: av.VideoFrame, layout: PixelFormat) -> list[Plane]:
    """Planes in a Frame's order, with alpha last."""
    planes = [view(plane, "u1" if layout.depth == 8 else "<u2") for plane in picture.planes]
    return [planes[2], planes[0], planes[1], *planes[3:]] if layout.model == "rgb" else planes


def _range(full: bool) -> ColorRange:
    return ColorRange.JPEG if full else ColorRange.MPEG


class Converter:
    """Changes the form of frames. It keeps a scaler, so each thread needs its own."""

    def __init__(self) -> None:
        self._scaler = VideoReformatter()

    def from_av(self, picture: av.VideoFrame) -> Frame:
        """Planar formats are not copied. The planes are read-only: a decoder predicts from them."""
        name = picture.format.name
        layout = PixelFormat.named(name) or _nearest_planar(name)
        if layout.model == "yuv":
            full_range = picture.color_range == ColorRange.JPEG or name.startswith("yuvj")
        else:
            full_range = layout.model == "rgb" or picture.color_range != ColorRange.MPEG
        planes = self._planes(picture, layout)
        for plane in planes:
            plane.flags.writeable = False
        alpha = planes.pop() if layout.alpha else None
        return Frame(
            tuple(planes),
            layout.model,
            layout.depth,
            full_range,
            _MATRICES.get(picture.colorspace) or usual_matrix(picture.width, picture.height),
            TRANSFERS.get(picture.color_trc, "sdr"),
            alpha=alpha,
            primaries=PRIMARIES.get(picture.color_primaries, "bt2020"),
        )

    def _planes(self, picture: av.VideoFrame, layout: PixelFormat) -> list[Plane]:
        name = picture.format.name
        if name in ("ya8", "ya16le", "ya16be"):  # FFmpeg has no planar grey with alpha
            pairs = view(picture.planes[0], {"ya8": "u1", "ya16le": "<u2", "ya16be": ">u2"}[name], 2)
            return [pairs[:, part::2].astype(pairs.dtype.newbyteorder("=")) for part in (0, 1)]
        if picture.format.has_palette:
            picture = picture.reformat(format="rgba")
        if not PixelFormat.named(name):
            picture = self._scaler.reformat(picture, format=layout.name, interpolation=_EXACT, threads=1)
        return _views(picture, layout)

    def convert(
        self,
        frame: Frame,
        layout: PixelFormat,
        *,
        full_range: bool,
        matrix: Matrix | None = None,
        size: tuple[int, int] | None = None,
    ) -> Frame:
        """The same picture in another layout, range, matrix or size (width, height)."""
        matrix = matrix or frame.matrix
        width, height = size or (frame.width, frame.height)
        if not layout.alpha and frame.alpha is not None:
            frame = replace(frame, alpha=None)
        if frame.model == "gray" and layout.model != "gray":
            frame = _with_neutral_colour(frame, layout.model)
        same_values = frame.full_range == full_range and (frame.model != "yuv" or frame.matrix == matrix)
        if (
            same_values
            and PixelFormat.of(frame.format) == layout
            and (width, height) == (frame.width, frame.height)
        ):
            return frame
        picture = self._scaler.reformat(
            to_av(frame),
            width,
            height,
            layout.name,
            src_colorspace=_SCALER_MATRICES[frame.matrix],
            dst_colorspace=_SCALER_MATRICES[matrix],
            src_color_range=_range(frame.full_range),
            dst_color_range=_range(full_range),
            interpolation=_EXACT,
            threads=1,
        )
        planes = _views(picture, layout)
        alpha = planes.pop() if layout.alpha else None
        return replace(
            frame,
            planes=tuple(planes),
            alpha=alpha,
            model=layout.model,
            depth=layout.depth,
            full_range=full_range,
            matrix=matrix,
        )

    def to_rgb(self, frame: Frame, depth: int | None = None) -> Frame:
        """Full-range RGB, or grey if it is grey, at `depth` bits: by default 8, or 16 if it is deeper."""
        depth = depth or (8 if frame.depth == 8 else 16)
        grey = frame.model == "gray" and (frame.alpha is None or (frame.depth == depth and frame.full_range))
        layout = PixelFormat("gray" if grey else "rgb", depth, alpha=frame.alpha is not None)
        return self.convert(frame, layout, full_range=True)

    def upright(self, frame: Frame) -> Frame:
        """Turn the pixels the way they are displayed, for formats that cannot say how to."""
        turn = frame.orientation
        if turn == Orientation():
            return frame
        layout = PixelFormat.of(frame.format)
        if turn.transpose and layout.chroma in ("422", "440"):
            frame = self.convert(frame, layout._replace(chroma="444"), full_range=frame.full_range)
        return replace(
            frame,
            planes=tuple(np.ascontiguousarray(turn.to_display(plane)) for plane in frame.planes),
            alpha=None if frame.alpha is None else np.ascontiguousarray(turn.to_display(frame.alpha)),
            orientation=Orientation(),
            pixel_aspect=1 / frame.pixel_aspect if turn.transpose else frame.pixel_aspect,
        )


def upright_format(given: Format) -> Format:
    """The format of what `Converter.upright` makes."""
    if not given.orientation.transpose:
        return replace(given, orientation=Orientation())
    return replace(
        given,
        width=given.height,
        height=given.width,
        subsampling="420" if given.subsampling == "420" else "444",
        orientation=Orientation(),
        pixel_aspect=1 / given.pixel_aspect,
    )


def _with_neutral_colour(grey: Frame, model: Model) -> Frame:
    luma = grey.planes[0]
    if model == "rgb" and grey.full_range:
        return replace(grey, planes=(luma, luma, luma), model="rgb")
    neutral = np.full_like(luma, grey.chroma_zero)
    return replace(grey, planes=(luma, neutral, neutral), model="yuv")


def to_av(frame: Frame, layout: PixelFormat | None = None) -> av.VideoFrame:
    """A fresh FFmpeg frame, so that no picture type or side data of the input steers the encoder."""
    layout = layout or PixelFormat.of(frame.format)
    picture = av.VideoFrame(frame.width, frame.height, layout.name)
    for target, plane in zip(_views(picture, layout), all_planes(frame), strict=True):
        np.copyto(target, plane)
    return picture


def all_planes(frame: Frame) -> tuple[Plane, ...]:
    return frame.planes if frame.alpha is None else (*frame.planes, frame.alpha)


def is_opaque(frame: Frame) -> bool:
    return frame.alpha is None or int(frame.alpha.min()) == (1 << frame.depth) - 1
