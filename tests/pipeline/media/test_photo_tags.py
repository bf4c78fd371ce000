"""EXIF, XMP and the colour profile, from every format that has them to every one that is written."""

import struct
from io import BytesIO
from pathlib import Path

import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, ImageCms, PngImagePlugin
from PIL.ExifTags import GPS, IFD, Base

from lumalift.pipeline.media.photo_tags import updated_exif, updated_xmp
from support.clips import run, warned

pytestmark = pytest.mark.usefixtures("folder")

DATE = "2020:01:02 03:04:05"
OWNER = "© Åsa".encode()
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
PICTURE = Image.fromarray(np.random.default_rng(0).integers(0, 256, (32, 48, 3), np.uint8))


def xmp(attributes="", elements="<dc:title>Dusk</dc:title>"):
    prefixes = ("rdf", "dc", "tiff", "exif", "hdrgm", "GCamera", "Container")
    spaces = " ".join(f'xmlns:{prefix}="urn:{prefix}"' for prefix in prefixes)
    return f"<rdf:RDF {spaces}><rdf:Description {attributes}>{elements}</rdf:Description></rdf:RDF>".encode()


def exif():
    tags = Image.Exif()
    tags.update({Base.Make: "Cam", Base.Copyright: OWNER, Base.Orientation: 6})
    tags[IFD.Exif] = {Base.DateTimeOriginal: DATE, Base.ExifImageWidth: 48, Base.ExifImageHeight: 32}
    tags[IFD.GPSInfo] = {GPS.GPSLatitudeRef: "N", GPS.GPSLatitude: (51.0, 30.0, 7.5)}
    return tags.tobytes()


def save(name, **options):
    tags = {"exif": exif(), "xmp": xmp(), "icc_profile": PROFILE, **options}
    if name.endswith(".heic"):
        pillow_heif.from_pillow(PICTURE).save(name, **tags)
    elif name.endswith(".tif"):
        directory = Image.Exif()
        directory.load(tags["exif"])
        directory[Base.XMLPacket] = tags["xmp"]
        directory[Base.Copyright] = OWNER
        PICTURE.save(name, exif=directory, icc_profile=PROFILE, big_tiff="big" in name)
    else:
        text = PngImagePlugin.PngInfo()
        text.add_itxt("XML:com.adobe.xmp", tags["xmp"].decode())
        PICTURE.save(name, pnginfo=text, **tags)


@pytest.mark.parametrize("target", ["out.jpg", "out.png", "out.tif"])
@pytest.mark.parametrize("source", ["in.jpg", "in.png", "in.tif", "big.tif", "in.webp", "in.heic", "in.avif"])
def test_tags_are_kept_and_sizes_stay_true(source, target):
    save(source)
    assert not run(source, target, stages=[{"scale": {"width": 16}}]).warnings
    with Image.open(target) as result:
        tags = result.getexif()
        camera = tags.get_ifd(IFD.Exif)
        assert result.size == (camera[Base.ExifImageWidth], camera[Base.ExifImageHeight]) == (16, 24)
        assert (tags[Base.Make], tags.get(Base.Orientation, 1)) == ("Cam", 1)
        assert camera[Base.DateTimeOriginal] == DATE
        assert tags.get_ifd(IFD.GPSInfo)[GPS.GPSLatitude] == (51, 30, 7.5)
        assert result.info["icc_profile"] == PROFILE
        assert b"Dusk" in result.info["xmp"]
        if source not in ("in.heic", "in.avif"):  # their writers have already spoilt it
            assert tags[Base.Copyright].encode("latin-1") == OWNER


@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_sixteen_bits_and_tags_go_together(suffix):
    samples = np.random.default_rng(0).integers(0, 65536, (300, 400, 3), np.uint16)
    tifffile.imwrite("in.tif", samples, datetime=DATE, iccprofile=PROFILE, byteorder=">")
    assert not run("in.tif", f"mid.{suffix}").warnings
    run(f"mid.{suffix}", "out.tif")
    with tifffile.TiffFile("out.tif") as file:
        assert np.array_equal(file.asarray(), samples)
        assert (file.pages.first.tags["DateTime"].value, file.pages.first.iccprofile) == (DATE, PROFILE)


def test_a_webps_exif_may_have_jpegs_prefix():
    save("in.webp", exif=b"Exif\0\0" + exif())  # Pillow removes one
    assert b"Exif\0\0" in Path("in.webp").read_bytes()
    run("in.webp", "out.jpg")
    with Image.open("out.jpg") as result:
        assert (result.size, result.getexif()[Base.Make]) == ((32, 48), "Cam")


def test_the_thumbnail_is_erased_and_nothing_else_moves():
    thumbnail, notes = b"\xff\xd8the old picture", b"a maker's notes"
    main = struct.pack("<HHHIII", 1, Base.Orientation, 3, 1, 6, 26)
    second = struct.pack("<HHHIIHHIII", 2, 513, 4, 1, 56, 514, 4, 1, len(thumbnail), 0)
    given = b"II*\0\x08\0\0\0" + main + second + thumbnail + notes
    result = updated_exif(given, 1, 1)
    tags = Image.Exif()
    tags.load(result)
    assert (tags[Base.Orientation], tags.get_ifd(IFD.IFD1)) == (1, {})
    assert result[56:] == bytes(len(thumbnail)) + notes


def test_xmp_is_made_true():
    given = xmp(
        'tiff:Orientation="6" hdrgm:Version="1.0" GCamera:MotionPhoto="1"',
        "<exif:PixelXDimension>48</exif:PixelXDimension><Container:Directory/><dc:title>Dusk</dc:title>",
    )
    result = updated_xmp(given, 16, 24).decode()
    assert all(kept in result for kept in ('tiff:Orientation="1"', ">16<", "Dusk"))
    assert not any(gone in result for gone in ("hdrgm", "MotionPhoto", "Container"))
    assert updated_xmp(b"<not xml", 1, 1) == b"<not xml"


@pytest.mark.parametrize(
    ("appended", "words"),
    [
        (b"\xff\xd8\xff\xe1http://ns.adobe.com/hdr-gain-map/1.0/", "gain map"),
        (b"\xff\xd8\xff\xe1http://ns.google.com/photos/1.0/depthmap/", "depth map"),
        (b"\0\0\0\x18ftypmp42", "motion photo"),
    ],
)
def test_what_phones_append_is_named(appended, words):
    file = BytesIO()
    PICTURE.save(file, "JPEG")
    Path("in.jpg").write_bytes(file.getvalue() + appended)
    assert warned(run("in.jpg", "out.jpg"), words)


def test_exif_too_large_for_jpeg_keeps_the_date_and_place():
    tags = Image.Exif()
    tags.load(exif())
    tags.get_ifd(IFD.Exif)[IFD.MakerNote] = bytes(100_000)
    save("in.heic", exif=tags.tobytes())
    assert run("in.heic", "out.jpg").warnings == ("not kept in JPEG: the maker's private EXIF data",)
    with Image.open("out.jpg") as result:
        assert result.getexif().get_ifd(IFD.Exif)[Base.DateTimeOriginal] == DATE
        assert result.getexif().get_ifd(IFD.GPSInfo)[GPS.GPSLatitudeRef] == "N"


def test_tags_that_an_output_cannot_hold_are_named():
    save("in.png", xmp=xmp(elements=f"<dc:title>{'long ' * 14_000}</dc:title>"))
    assert run("in.png", "out.jpg").warnings == ("not kept in JPEG: the XMP data",)
    assert warned(run("in.png", "out.mp4"), "the EXIF data, the XMP data")
    save("broken.jpg", exif=b"Exif\0\0nonsense")
    assert warned(run("broken.jpg", "out.png"), "the EXIF data")
