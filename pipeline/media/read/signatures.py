"""What a file's first bytes say that it is, for formats that FFmpeg would misread."""

from pathlib import Path
from typing import Literal

from lumalift.errors import LumaliftError

Kind = Literal["tiff", "heif", "animated webp"]

_HEAD_SIZE = 32
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_HEIF_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"mif1", b"mif2", b"avif")
_WEBP_ANIMATION_FLAG = 2
_JPEG_XL = (b"\xff\x0a", b"\0\0\0\x0cJXL ")
_RAW: dict[str, tuple[int, bytes | tuple[bytes, ...]]] = {
    "Canon CR2": (8, b"CR\x02\0"),
    "Canon CR3": (4, b"ftypcrx "),
    "Canon CRW": (6, b"HEAPCCDR"),
    "Fujifilm RAF": (0, b"FUJIFILMCCD-RAW"),
    "Minolta MRW": (0, b"\0MRM"),
    "Olympus ORF": (0, (b"IIRO", b"IIRS", b"MMOR")),
    "Panasonic RW2": (0, b"IIU\0"),
    "Sigma X3F": (0, b"FOVb"),
}
"""Each signature with its position."""
_RAW_SUFFIXES = ".3fr .arw .dcr .dng .erf .fff .iiq .k25 .kdc .mef .mos .nef .nrw .pef .sr2 .srf .srw".split()  # noqa: SIM905
"""These begin like any TIFF, and some hide the sensor's data where only the thumbnail would be found."""


class UnsupportedPictureError(LumaliftError):
    """A picture in a format that is known but not read."""


def kind_of(path: str) -> Kind | None:
    """None for all that is left to FFmpeg. A format that is known but not supported is refused by name."""
    try:
        if not Path(path).is_file():
            return None
        with Path(path).open("rb") as file:
            head = file.read(_HEAD_SIZE).ljust(_HEAD_SIZE, b"\xff")
    except OSError:  # opening it as a container says why
        return None
    for name, (position, signature) in _RAW.items():
        if head.startswith(signature, position):
            raise raw_photo(path, name)
    if head.startswith(_JPEG_XL):
        raise UnsupportedPictureError(
            f"{path} is a JPEG XL picture, which is not supported; convert it to PNG first, as djxl does"
        )
    if head.startswith(_TIFF):
        if (suffix := Path(path).suffix.lower()) in _RAW_SUFFIXES:
            raise raw_photo(path, suffix[1:].upper())
        return "tiff"
    if head[4:8] == b"ftyp" and head[8:12] in _HEIF_BRANDS:
        return "heif"
    if head[8:16] == b"WEBPVP8X" and head[20] & _WEBP_ANIMATION_FLAG:
        return "animated webp"
    return None


def raw_photo(path: str, name: str) -> LumaliftError:
    return UnsupportedPictureError(
        f"{path} is a camera's raw photo ({name}), which is not supported; "
        "develop it into a 16-bit TIFF first, as darktable and RawTherapee do"
    )
