"""TIFF, through tifffile."""

import math
from contextlib import suppress
from dataclasses import replace
from io import BytesIO
from itertools import islice

import numpy as np
import tifffile
from PIL.ExifTags import Base
from PIL.TiffImagePlugin import TiffImageFile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, TiffPage

from lumalift.errors import LumaliftError
from lumalift.pipeline.media import photo_tags
from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.read.opening import MAX_STILL_PIXELS, check_size, open_container
from lumalift.pipeline.media.read.signatures import raw_photo
from lumalift.pipeline.media.read.stills.arrays import decoding, frame_of, widened
from lumalift.pipeline.media.read.stills.ffmpeg import first_picture
from lumalift.pipeline.messages import Warn
from lumalift.stages.frame import Frame, Orientation, Plane

_MAX_BYTES = 16 * MAX_STILL_PIXELS
"""Of decoded samples: the largest picture as floating-point RGBA."""
_MAX_PAGES_SEARCHED = 8
_TOP = 65535
_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
_SENSOR_DATA = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
_RAW_COMPRESSIONS = {32767: "Sony ARW", 32770: "Samsung SRW", 34713: "Nikon NEF", 65535: "Pentax PEF"}


def tiff_size(path: str) -> tuple[int, int]:
    with decoding(path, "TIFF"), tifffile.TiffFile(path) as file:
        page = _main_page(path, file)[0]
        return int(page.imagewidth), int(page.imagelength)


def read_tiff(path: str, data: bytes, warn: Warn) -> tuple[Frame, VideoInfo]:
    with decoding(path, "TIFF"), tifffile.TiffFile(BytesIO(data)) as file:
        page, has_more = _main_page(path, file)
        _check_layout(path, page, len(data))
        frame = _decoded(path, data, page, warn)
        info = photo_tags.tiff_info(data, file)
        turn = photo_tags.ORIENTATIONS.get(file.pages.first.tags.valueof("Orientation"), frame.orientation)
    if has_more:
        warn("only the first page of the TIFF is read")
    return replace(frame, orientation=turn), info


def _main_page(path: str, file: tifffile.TiffFile) -> tuple[TiffPage, bool]:
    """The first page that is no thumbnail, and whether there are other such pages."""
    first = file.pages.first
    pages = [first]
    with suppress(tifffile.TiffFileError):  # the first page may be whole where later ones are not
        pages += (page.aspage() for page in islice(first.pages or (), _MAX_PAGES_SEARCHED))
        pages += (page.aspage() for page in islice(file.pages, 1, _MAX_PAGES_SEARCHED))
    if "DNGVersion" in first.tags:
        raise raw_photo(path, "DNG")
    for page in pages:
        if page.photometric in _SENSOR_DATA or page.compression in _RAW_COMPRESSIONS:
            raise raw_photo(path, _RAW_COMPRESSIONS.get(page.compression, "undeveloped sensor data"))
    whole = [page for page in pages if not (page.is_reduced or page.is_mask)] or [first]
    return whole[0], len(whole) > 1 or whole[0].imagedepth > 1


def _check_layout(path: str, page: TiffPage, file_size: int) -> None:
    check_size(path, page.imagewidth, page.imagelength, MAX_STILL_PIXELS)
    if page.dtype is None or page.dtype.kind not in "buif" or not page.size:
        raise ValueError("the samples are no real numbers")
    if max(page.size, math.prod(page.chunks)) * page.dtype.itemsize > _MAX_BYTES:
        raise LumaliftError(f"{path} holds over {_MAX_BYTES // 10**9} GB of samples; export a part of it")
    # tifffile would paint the missing parts black.
    ends = [start + size for start, size in zip(page.dataoffsets, page.databytecounts, strict=True)]
    if len(ends) < math.prod(page.chunked) or max(ends) > file_size or not any(page.databytecounts):
        raise ValueError("strips or tiles are missing")


def _decoded(path: str, data: bytes, page: TiffPage, warn: Warn) -> Frame:
    model = page.photometric if "PhotometricInterpretation" in page.tags else PHOTOMETRIC.MINISBLACK
    is_jpeg = page.compression == COMPRESSION.JPEG
    if page.compression == COMPRESSION.OJPEG or (is_jpeg and page.shaped[0] > 1):  # or in separate planes
        return _through_pillow(data)
    if model == PHOTOMETRIC.YCBCR and is_jpeg:  # the decoder converts it
        model = PHOTOMETRIC.RGB
    if model == PHOTOMETRIC.YCBCR and not page.is_tiled:  # FFmpeg gives black for tiles
        container, stream = open_container(path)
        with container:
            # FFmpeg takes all as limited range, but TIFF's black is 0 unless this tag says otherwise.
            black = page.tags.valueof("ReferenceBlackWhite", (0,))[0]
            return first_picture(container, stream, path, full_range=not black)[0]
    if model not in (*_GREY, PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE, PHOTOMETRIC.SEPARATED):
        return _through_pillow(data)

    planes = page.asarray(squeeze=False, maxworkers=1)[:, 0]
    samples = planes[0] if len(planes) == 1 else np.moveaxis(planes[..., 0], 0, 2)
    if model == PHOTOMETRIC.PALETTE:
        assert page.colormap is not None
        palette = page.colormap.T >> (8 if page.colormap.max() > 255 else 0)  # some writers store 8 bits
        rgb = palette.astype(np.uint8).take(samples[..., 0], axis=0)
        return frame_of(
            np.dstack([rgb, widened(samples[..., 1:2], page.bitspersample)]) if page.extrasamples else rgb
        )

    count = samples.shape[2]
    colours = 4 if model == PHOTOMETRIC.SEPARATED else 1 if model in _GREY and count < 3 else 3
    if count < colours:
        raise ValueError("channels are missing")
    # An extra channel marked as unspecified is infrared, a selection or padding, and would hide the picture.
    is_alpha = count == colours + 1 and EXTRASAMPLE.UNSPECIFIED not in page.extrasamples[-1:]
    if count > colours and not is_alpha:
        warn(f"only the first {colours} of the TIFF's {count} channels {'are' if colours > 1 else 'is'} read")
        samples = samples[..., :colours]
    if samples.dtype.kind in "bu" and page.bitspersample <= 16:
        samples = widened(samples, page.bitspersample)
    else:
        samples = _fitted(samples, page.nodata, warn)
    if model in (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.SEPARATED):
        samples = np.dstack([~samples[..., :colours], samples[..., colours:]])
    if model == PHOTOMETRIC.SEPARATED:
        rgb = samples[..., :3] * samples[..., 3:4].astype(np.uint64 if samples.itemsize > 1 else np.uint32)
        bits = 8 * samples.itemsize
        rgb = rgb * ((1 << bits) + 1) >> 2 * bits  # a division by white, rounded as FFmpeg does
        samples = np.dstack([rgb.astype(samples.dtype), samples[..., 4:]])
    return frame_of(samples, premultiplied=EXTRASAMPLE.ASSOCALPHA in page.extrasamples)


def _through_pillow(data: bytes) -> Frame:
    """For the rare kinds that tifffile does not turn into RGB, such as Lab."""
    with TiffImageFile(BytesIO(data)) as picture:
        turn = photo_tags.ORIENTATIONS.get(picture.getexif().get(Base.Orientation, 1), Orientation())
        return frame_of(turn.to_stored(np.asarray(picture.convert("RGB"))))  # Pillow has turned it


def _fitted(samples: Plane, no_data: float, warn: Warn) -> Plane:
    """Signed, 32-bit and floating-point values as 16 bits. None is clipped; what is no number is black."""
    known = np.isfinite(samples)
    if no_data:
        known &= samples != no_data
    low, high = float(samples.min(initial=0, where=known)), float(samples.max(initial=0, where=known))
    white = 1 if samples.dtype.kind == "f" else 255 if samples.itemsize == 1 else _TOP
    if low < 0 or high > white:
        warn(f"the TIFF's values do not fit 0 to {white}, so {low:g} is taken as black and {high:g} as white")
    else:
        high = white
    unit = (np.where(known, samples, np.float64(low)) / 2 - low / 2) / (high / 2 - low / 2)  # cannot overflow
    return np.asarray((unit * _TOP).round(), np.uint16)
