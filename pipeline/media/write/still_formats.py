"""The bytes of JPEG, PNG and TIFF files, from rows by columns by grey or RGB, with or without alpha."""

import zlib
from io import BytesIO

import imagecodecs
import numpy as np
from PIL import Image, PngImagePlugin
from PIL.ExifTags import Base

from lumalift.errors import LumaliftError
from lumalift.pipeline.media import photo_tags
from lumalift.pipeline.media.info import VideoInfo
from lumalift.stages.frame import Plane

JPEG_TAG_ROOM = 65_504
"""Bytes. EXIF and XMP must each fit one segment, with its name."""
_MAX_JPEG_SIDE = 65_500
_DEFLATE_LEVEL = 3
"""Higher levels take twice as long to save a few per cent."""
_PNG_HEADER_SIZE = 33
_STRIP_SIZE = 1 << 18


def jpeg(samples: Plane, tags: VideoInfo, quality: int) -> bytes:
    height, width, channels = samples.shape
    if max(width, height) > _MAX_JPEG_SIDE:
        raise LumaliftError(f"JPEG cannot hold {width}x{height} pixels; write a PNG")
    file = BytesIO()
    Image.fromarray(samples[..., 0] if channels == 1 else samples).save(
        file,
        "JPEG",
        quality=quality,
        subsampling="4:4:4",
        icc_profile=tags.icc_profile,
        exif=photo_tags.EXIF_PREFIX + tags.exif if tags.exif else b"",
        xmp=tags.xmp,
    )
    return file.getvalue()


def png(samples: Plane, tags: VideoInfo) -> bytes:
    """Pillow cannot write 16-bit colour, so libpng encodes the pixels and Pillow the tags."""
    bare = bytes(imagecodecs.png_encode(samples, _DEFLATE_LEVEL, filter=imagecodecs.PNG.FILTER.PAETH))
    text = PngImagePlugin.PngInfo()
    if tags.xmp:
        text.add(b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + tags.xmp)
    stand_in, added = Image.new("L", (1, 1)), BytesIO()
    for name, body, _ in PngImagePlugin.getchunks(
        stand_in, icc_profile=tags.icc_profile, exif=tags.exif, pnginfo=text
    ):
        if name not in (b"IHDR", b"IDAT", b"IEND"):
            PngImagePlugin.putchunk(added, name, body)
    return bare[:_PNG_HEADER_SIZE] + added.getvalue() + bare[_PNG_HEADER_SIZE:]


def tiff(samples: Plane, tags: VideoInfo) -> bytes:
    """A TIFF is an EXIF block that also describes the pixels after it.

    So Pillow's EXIF writer makes the header: its TIFF writer has no 16-bit colour, and tifffile no EXIF.
    """
    height, width, channels = samples.shape
    with photo_tags.quiet_libraries():
        given = Image.Exif()
        given.load(tags.exif or b"")
        directory = photo_tags.descriptive(given)
    directory.endian = directory.endian or "<"
    rows = max(1, _STRIP_SIZE // samples[0].nbytes)
    stored = samples.astype(samples.dtype.newbyteorder("<" if directory.endian == "<" else ">"), copy=False)
    strips = [
        zlib.compress(stored[top : top + rows].tobytes(), _DEFLATE_LEVEL) for top in range(0, height, rows)
    ]
    sizes = [len(strip) for strip in strips]
    layout = {
        Base.ImageWidth: width,
        Base.ImageLength: height,
        Base.BitsPerSample: (8 * samples.itemsize,) * channels,
        Base.Compression: 8,  # deflate
        Base.PhotometricInterpretation: 1 if channels < 3 else 2,  # grey or RGB
        Base.SamplesPerPixel: channels,
        Base.ExtraSamples: 2 if channels in (2, 4) else None,  # alpha, not premultiplied
        Base.RowsPerStrip: rows,
        Base.StripOffsets: tuple(np.cumsum([0, *sizes[:-1]]).tolist()),  # Pillow adds the header's size
        Base.StripByteCounts: tuple(sizes),
        Base.XMLPacket: tags.xmp,
        Base.InterColorProfile: tags.icc_profile,
    }
    directory.update({tag: value for tag, value in layout.items() if value is not None})
    return b"".join([directory.tobytes().removeprefix(photo_tags.EXIF_PREFIX), *strips])
