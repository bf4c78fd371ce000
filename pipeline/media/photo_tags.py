"""A photo's EXIF, XMP and colour profile: read from a file, and made true of the enhanced picture."""

import logging
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from io import BytesIO
from typing import Any, Literal
from xml.dom import minidom

import tifffile
from PIL import Image
from PIL.ExifTags import IFD, TAGS, Base
from PIL.JpegImagePlugin import JpegImageFile
from PIL.MpoImagePlugin import MpoImageFile
from PIL.PngImagePlugin import PngImageFile
from PIL.WebPImagePlugin import WebPImageFile

from lumalift.pipeline.media.info import VideoInfo
from lumalift.stages.frame import Orientation

EXIF_PREFIX = b"Exif\0\0"
ORIENTATIONS = {
    2: Orientation(flip_x=True),
    3: Orientation(flip_x=True, flip_y=True),
    4: Orientation(flip_y=True),
    5: Orientation(transpose=True),
    6: Orientation(transpose=True, flip_x=True),
    7: Orientation(transpose=True, flip_x=True, flip_y=True),
    8: Orientation(transpose=True, flip_y=True),
}

_READERS: dict[str, Callable[[BytesIO], Image.Image]] = {
    "mjpeg": JpegImageFile,
    "png": PngImageFile,
    "webp": WebPImageFile,
}
"""By FFmpeg's name for the codec. `Image.open` would apply a size limit of its own."""
_PNG_TAGS = {"exif": b"eXIf", "xmp": b"XML:com.adobe.xmp", "Raw profile type exif": b"Raw profile type exif"}
_IPTC_RESOURCE = 0x0404
_MPO_ENTRIES = 0xB002
_GEOTIFF_TAGS = ("GeoKeyDirectoryTag", "ModelTiepointTag", "ModelTransformationTag")
_EXTRAS = {
    "the HDR gain map": (b"/hdr-gain-map/", b"hdrgainmap", b"HDRGainMap", b"iso:ts:21496", b"tmapmif1"),
    "the depth map": (b"/depthmap", b"/depthData/", b"2015:auxid:2", b"auxiliary:depth", b"_DepthMap_"),
    "the motion photo's video": (b"MotionPhoto_Data", b"ftypmp4", b"ftypisom", b"ftypqt  "),
}
"""What phones add to a photo, by the names that their formats give it."""
_XMP_OF_EXTRAS = re.compile(
    r"(hdrgm|HDRGainMap|G?Container|GDepth|GImage|Device):.*"
    r"|G?Camera:(MotionPhoto|MicroVideo).*|xmpNote:HasExtendedXMP|xmp:Thumbnails"
)
_DESCRIPTIVE_TAGS = (
    *(Base.DocumentName, Base.ImageDescription, Base.Make, Base.Model, Base.Software, Base.DateTime),
    *(Base.Artist, Base.Copyright, Base.HostComputer, Base.Rating, Base.RatingPercent),
    *(Base.XResolution, Base.YResolution, Base.ResolutionUnit, Base.DateTimeOriginal),
    *(Base.XPTitle, Base.XPComment, Base.XPAuthor, Base.XPKeywords, Base.XPSubject),
)
"""The tags of a TIFF's main directory that do not depend on how its pixels are stored."""
_ROUTINE_TAGS = {Base.XResolution, Base.YResolution, Base.ResolutionUnit, Base.Software}
_ENTRY_SIZE = 12

for _library in ("tifffile", "imagecodecs", "PIL"):  # or Python prints their accounts of damage
    logging.getLogger(_library).addHandler(logging.NullHandler())


@contextmanager
def quiet_libraries() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="PIL|tifffile")
        yield


@contextmanager
def _if_readable() -> Iterator[None]:
    """Damaged tags raise errors of every class, and are no reason to refuse a picture."""
    with quiet_libraries(), suppress(Exception):
        yield


def read(data: bytes, codec: str) -> VideoInfo:
    """The tags of a JPEG, PNG or WebP file."""
    tags: dict[Any, Any] = {}
    with _if_readable(), _READERS[codec](BytesIO(data)) as file:
        tags = file.info
        if codec == "png" and any(mark in data and name not in tags for name, mark in _PNG_TAGS.items()):
            file.load()  # they follow the pixels
        if text := tags.get("Raw profile type exif"):  # as ImageMagick writes it
            tags.setdefault("exif", bytes.fromhex("".join(text.split("\n")[3:])))
    lost = list(extras_in(data)) if codec == "mjpeg" else []
    if _IPTC_RESOURCE in tags.get("photoshop", ()):
        lost.append("the IPTC data")
    if "mp" in tags:  # a stereo pair or a burst, unless the others are previews or a gain map
        with _if_readable(), MpoImageFile(BytesIO(data)) as several:
            assert several.mpinfo is not None
            if any("Multi-Frame" in entry["Attribute"]["MPType"] for entry in several.mpinfo[_MPO_ENTRIES]):
                lost.append("further pictures")
    return replace(info_from(tags), not_carried=tuple(lost))


def info_from(tags: Mapping[Any, Any]) -> VideoInfo:
    """From Pillow's names for the tags."""
    exif, xmp, profile = (
        value if isinstance(value, bytes) and value else None
        for value in map(tags.get, ("exif", "xmp", "icc_profile"))
    )
    while exif and exif.startswith(EXIF_PREFIX):
        exif = exif.removeprefix(EXIF_PREFIX)
    return VideoInfo(icc_profile=profile, exif=exif, xmp=xmp)


def tiff_info(data: bytes, file: tifffile.TiffFile) -> VideoInfo:
    """A TIFF's EXIF is its own directory, from which a block for other files is made."""
    page, exif = file.pages.first, None
    lost = ["the IPTC data"] if "IPTCNAA" in page.tags else []
    lost += ["the GeoTIFF coordinates"] if any(name in page.tags for name in _GEOTIFF_TAGS) else []
    with _if_readable():
        directory = Image.Exif()
        directory.endian, directory.bigtiff = file.byteorder, file.is_bigtiff
        directory.load_from_fp(BytesIO(data), page.offset)
        kept = descriptive(directory)
        if page.is_shaped or page.is_imagej or page.is_ome:  # these describe the layout of the pixels
            kept.pop(Base.ImageDescription, None)
        # Nearly every TIFF names its software and a resolution of 1, which nobody would miss.
        exif = kept.tobytes() if kept.keys() - _ROUTINE_TAGS or page.resolution[0] > 1 else b""
    if exif is None and any(tag in page.tags for tag in (IFD.Exif, IFD.GPSInfo, Base.DateTime)):
        lost.append("the EXIF data")
    xmp, profile = page.tags.valueof(Base.XMLPacket), page.tags.valueof(Base.InterColorProfile)
    tags = {"exif": exif, "xmp": xmp.encode() if isinstance(xmp, str) else xmp, "icc_profile": profile}
    return replace(info_from(tags), not_carried=tuple(lost))


def descriptive(exif: Image.Exif) -> Image.Exif:
    """A copy with the camera's data, the place and what else holds for any form of the picture."""
    kept = Image.Exif()
    kept.endian = exif.endian
    kept.update(_writable({tag: exif[tag] for tag in _DESCRIPTIVE_TAGS if tag in exif}, None))
    for group in (IFD.Exif, IFD.GPSInfo):
        if tags := _writable(exif.get_ifd(group), group):
            kept[group] = tags
    return kept


def without_maker_data(exif: bytes) -> bytes | None:
    """A smaller block, with the standard tags alone."""
    with _if_readable():
        given = Image.Exif()
        given.load(exif)
        kept = descriptive(given)
        if IFD.Exif in kept:
            kept[IFD.Exif] = {
                tag: value for tag, value in kept[IFD.Exif].items() if tag in TAGS and tag != IFD.MakerNote
            }
        return kept.tobytes().removeprefix(EXIF_PREFIX)
    return None


def _writable(tags: Mapping[int, Any], group: int | None) -> dict[int, Any]:
    """Cameras write some tags with the wrong type, and one of those must not cost the others."""
    kept = {}
    for tag, value in tags.items():
        with _if_readable():
            if isinstance(value, str) and not value.isascii():
                value = value.encode("latin-1")  # the original bytes; Pillow would write question marks
            trial = Image.Exif()
            trial[group or tag] = {tag: value} if group else value
            if tag != IFD.Interop and trial.tobytes():
                kept[tag] = value
    return kept


def extras_in(data: bytes) -> tuple[str, ...]:
    return tuple(words for words, marks in _EXTRAS.items() if any(mark in data for mark in marks))


def orientation_in(exif: bytes | None) -> Orientation:
    with _if_readable():
        tags = Image.Exif()
        tags.load(exif or b"")
        return ORIENTATIONS[tags[Base.Orientation]]
    return Orientation()


def is_cut_short_jpeg(data: bytes) -> bool:
    """The decoder paints what is missing and reports nothing, so look for the main picture's end marker."""
    with _if_readable():
        file = BytesIO(data)
        JpegImageFile(file)  # it reads up to the pixels, past any thumbnail
        return data.find(b"\xff\xd9", file.tell()) < 0
    return False


def updated_exif(exif: bytes, width: int, height: int) -> bytes | None:
    """Upright, of this size and without the thumbnail of the old picture. None if it cannot be read.

    Values are overwritten where they lie, because maker notes break if they are moved.
    """
    values = {Base.Orientation: 1, Base.ImageWidth: width, Base.ImageLength: height}
    values |= {Base.ExifImageWidth: width, Base.ExifImageHeight: height}
    block = BytesIO(exif)
    with _if_readable(), tifffile.TiffFile(block) as file:
        order: Literal["little", "big"] = "little" if file.byteorder == "<" else "big"

        def number(position: int, size: int) -> int:
            return int.from_bytes(exif[position : position + size], order)

        def entries(directory: int) -> range:
            return range(directory + 2, directory + 2 + _ENTRY_SIZE * number(directory, 2), _ENTRY_SIZE)

        def positions(directory: int) -> dict[int, int]:
            return {number(entry, 2): entry for entry in entries(directory)} if directory else {}

        main = positions(file.pages.first.offset)
        camera = positions(number(main[IFD.Exif] + 8, 4)) if IFD.Exif in main else {}
        for tag, entry in (*main.items(), *camera.items()):
            if tag in values:
                tifffile.TiffTag.fromfile(file, offset=entry).overwrite(values[Base(tag)])
        link = entries(file.pages.first.offset).stop
        result = bytearray(block.getvalue())
        thumbnail = positions(number(link, 4))
        result[link : link + 4] = bytes(4)
        if {Base.JpegIFOffset, Base.JpegIFByteCount} <= thumbnail.keys():  # it shows what a crop removed
            start, size = (number(thumbnail[tag] + 8, 4) for tag in (Base.JpegIFOffset, Base.JpegIFByteCount))
            if result.startswith(b"\xff\xd8", start):
                result[start : start + size] = bytes(len(result[start : start + size]))
        return bytes(result)
    return None


def updated_xmp(xmp: bytes, width: int, height: int) -> bytes:
    """Upright, of this size, and with no word of a gain map, depth or video that the file no longer has."""
    values = {"tiff:Orientation": 1, "tiff:ImageWidth": width, "tiff:ImageLength": height}
    values |= {"exif:PixelXDimension": width, "exif:PixelYDimension": height}
    with _if_readable():
        document = minidom.parseString(xmp.rstrip(b"\0"))
        before = document.toxml()
        for element in document.getElementsByTagName("*"):  # a property is an attribute or an element
            for name in list(element.attributes.keys()):
                if name in values:
                    element.setAttribute(name, str(values[name]))
                elif _XMP_OF_EXTRAS.fullmatch(name.replace("xmlns:", "") + ":" * name.startswith("xmlns:")):
                    element.removeAttribute(name)
            if element.tagName in values:
                element.childNodes[:] = [document.createTextNode(str(values[element.tagName]))]
            elif _XMP_OF_EXTRAS.fullmatch(element.tagName) and element.parentNode:
                element.parentNode.removeChild(element)
        if document.toxml() != before:
            return "".join(node.toxml() for node in document.childNodes).encode()
    return xmp
