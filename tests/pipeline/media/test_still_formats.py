"""TIFF, HEIC, AVIF and WebP in their many kinds, and what is refused by name."""

import struct
import subprocess
import sys
from pathlib import Path

import cv2
import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, ImageOps

from lumalift.errors import LumaliftError
from lumalift.pipeline.archive.folders.finding import find
from lumalift.pipeline.archive.folders.naming import targets
from lumalift.pipeline.archive.folders.plan import plan_folder
from lumalift.pipeline.media.pixels import Converter, all_planes
from lumalift.pipeline.media.read.files import open_source
from lumalift.pipeline.media.read.opening import open_container
from lumalift.pipeline.media.read.pictures import read_still
from lumalift.pipeline.media.read.stills.ffmpeg import first_picture
from support import cli
from support.batches import settings
from support.clips import ffmpeg, make_clip, pictures, run, warned

pytestmark = pytest.mark.usefixtures("folder")

CARD = cv2.resize(np.random.default_rng(1).integers(0, 256, (3, 4, 3), np.uint8), (96, 64))
DEEP = CARD.astype(np.uint16) * 256 + 37
RAMP = np.arange(64 * 96).reshape(64, 96)
LOSSLESS = {"quality": -1, "chroma": 444, "matrix_coefficients": 0}


def shown(path):
    return np.dstack(all_planes(Converter().upright(read_still(path)))).squeeze().astype(int)


def turned(orientation):
    tags = Image.Exif()
    tags[274] = orientation
    return tags


def upright(samples, orientation):
    picture = Image.fromarray(samples)
    picture.getexif()[274] = orientation
    return np.asarray(ImageOps.exif_transpose(picture))


def save_heic(path, samples=CARD, **options):
    mode = ("RGB", "RGBA")[samples.shape[2] - 3] + (";16" if samples.itemsize == 2 else "")
    file = pillow_heif.from_bytes(mode, samples.shape[1::-1], samples.tobytes())
    file.save(path, **LOSSLESS | options)


def save_animation(path, durations=(40, 120, 40, 80)):
    frames = [Image.new("RGB", (32, 16), (50 * n,) * 3) for n in range(len(durations))]
    frames[0].save(path, "WEBP", save_all=True, append_images=frames[1:], duration=durations, lossless=True)


@pytest.mark.parametrize("samples", [CARD, DEEP, DEEP[..., 0]], ids=["rgb8", "rgb16", "grey16"])
@pytest.mark.parametrize(
    "layout",
    [
        {"tile": (48, 32), "compression": "zlib"},
        {"bigtiff": True},
        {"bigtiff": True, "byteorder": ">", "tile": (16, 16)},
        {"compression": "lzw", "predictor": True, "rowsperstrip": 7},
        {"compression": "packbits"},
        {"compression": "zstd"},
    ],
    ids=str,
)
def test_tiff_layouts(samples, layout):
    tifffile.imwrite("in.tif", samples, **layout)
    assert np.array_equal(shown("in.tif"), samples)


def test_planar_and_tiled_jpeg_tiffs():
    tifffile.imwrite("planar.tif", np.moveaxis(DEEP, 2, 0), photometric="rgb", planarconfig="separate")
    assert np.array_equal(shown("planar.tif"), DEEP)
    tifffile.imwrite("jpeg.tif", CARD, compression="jpeg", tile=(32, 32))
    assert abs(shown("jpeg.tif") - CARD).mean() < 3


@pytest.mark.parametrize(
    ("mode", "compression"),
    [("1", None), ("1", "group4"), ("P", "tiff_lzw"), ("CMYK", None), ("LA", None), ("RGBA", "tiff_lzw")],
)
def test_tiffs_that_ffmpeg_reads_keep_its_pixels(mode, compression):
    samples = np.dstack([CARD, CARD[::-1, :, 0]])
    picture = Image.frombytes("CMYK", (96, 64), samples.tobytes())
    (picture if mode == "CMYK" else Image.fromarray(CARD).convert(mode)).save(
        "in.tif", compression=compression
    )
    container, stream = open_container("in.tif")
    with container:
        expected = first_picture(container, stream, "in.tif")[0]
    assert np.array_equal(all_planes(read_still("in.tif")), all_planes(expected))


@pytest.mark.parametrize(("mode", "compression"), [("YCbCr", None), ("LAB", None), ("CMYK", "jpeg")])
@pytest.mark.parametrize("orientation", [1, 6])
def test_tiffs_in_other_colour_models(mode, compression, orientation):
    picture = Image.fromarray(CARD).convert(mode)
    picture.save("in.tif", compression=compression, tiffinfo={274: orientation})
    assert abs(shown("in.tif") - upright(CARD, orientation)).mean() < 3


def test_a_ycbcr_tiff_may_state_a_limited_range():
    Image.fromarray(CARD).save("card.png")
    ffmpeg("-i", "card.png", "-pix_fmt", "yuv444p", "in.tif")
    assert abs(shown("in.tif") - CARD).mean() < 3


@pytest.mark.parametrize(("colours", "model"), [(CARD, "rgb"), (CARD[..., 0], "minisblack")])
def test_an_unspecified_tiff_channel_is_no_transparency(colours, model):
    samples = np.dstack([colours, np.zeros_like(CARD[..., 0])])
    tifffile.imwrite("in.tif", samples, photometric=model, extrasamples=["unspecified"])
    assert warned(run("in.tif", "out.png"), f"of the TIFF's {samples.shape[2]} channels")
    assert np.array_equal(shown("out.png"), colours)


@pytest.mark.parametrize("mode", ["RGB", "RGBA"])
def test_an_animated_avif_is_a_video(mode):
    frames = [Image.new(mode, (32, 16), (50 * n, 0, 0, 200)[: len(mode)]) for n in range(4)]
    frames[0].save("in.avif", save_all=True, append_images=frames[1:], duration=100)
    assert run("in.avif", "out.mp4").frames_written == 4


@pytest.mark.parametrize("name", ["in1.tif", "in1.jpg", "in%d.tif"])
def test_a_picture_has_no_second_video_track(name):
    Image.fromarray(CARD).save(name.replace("%d", "1"))
    run(name, "first.png", input={"video_track": 1})
    with pytest.raises(LumaliftError, match="only 1 video track"):
        run(name, "second.png", input={"video_track": 2})


def test_a_palette_tiff_keeps_its_transparency():
    picture = Image.fromarray(CARD).convert("P").convert("PA")
    picture.putalpha(100)
    picture.save("in.tif")
    assert np.array_equal(shown("in.tif"), picture.convert("RGBA"))


def test_white_may_be_zero_and_alpha_premultiplied():
    tifffile.imwrite("negative.tif", DEEP[..., 0], photometric="miniswhite")
    assert np.array_equal(shown("negative.tif"), 65535 - DEEP[..., 0])
    tifffile.imwrite("faint.tif", np.full((2, 2, 4), (10, 20, 51, 51), np.uint8), extrasamples=["assocalpha"])
    assert shown("faint.tif")[0, 0].tolist() == [50, 100, 255, 51]


@pytest.mark.parametrize(
    "samples", [(RAMP - 3000).astype(np.int16), (RAMP * 70_000).astype(np.uint32), RAMP / 7 - 20]
)
def test_values_beyond_black_and_white_are_fitted_in_and_named(samples):
    tifffile.imwrite("in.tif", samples)
    assert warned(run("in.tif", "out.png"), "is taken as black")
    assert abs(shown("out.png") - RAMP / RAMP.max() * 65535).max() <= 1


def test_values_within_black_and_white_stay():
    tifffile.imwrite("float.tif", np.float32([[0.25, 0.5, np.nan]]), compression="zlib", predictor=True)
    tifffile.imwrite("signed.tif", np.int16([[5, 30_000]]))
    assert shown("float.tif").tolist() == [16384, 32768, 0]
    assert shown("signed.tif").tolist() == [5, 30_000]


def test_a_tiffs_thumbnail_is_neither_the_picture_nor_a_page():
    with tifffile.TiffWriter("in.tif") as file:
        file.write(CARD[::8, ::8], subfiletype=1, subifds=1)
        file.write(CARD)
    assert not run("in.tif", "out.png").warnings
    assert np.array_equal(shown("out.png"), CARD)


@pytest.mark.parametrize("tag", ["ImageLength", "TileLength"])
def test_a_tiff_that_claims_to_be_huge_is_refused_from_its_header(tag):
    tifffile.imwrite("in.tif", CARD, tile=(32, 32))
    with tifffile.TiffFile("in.tif", mode="r+") as file:
        file.pages.first.tags[tag].overwrite(2_000_000_000)
    with pytest.raises(LumaliftError, match=r"250 megapixels|4 GB"):
        read_still("in.tif")


@pytest.mark.parametrize("options", [{}, {"tile_size": 64}, {"thumbnails": [32]}], ids=str)
def test_heic_whatever_its_name_and_whatever_follows_it(options, folder):
    save_heic("in.heic", CARD[:63, :95], **options)
    (folder / "in.jpg").write_bytes((folder / "in.heic").read_bytes() + b"\0\0\x01\x0aImage_UTC_DataSEFT")
    assert not run("in.jpg", "out.png").warnings
    assert abs(shown("out.png") - CARD[:63, :95]).max() <= 1


@pytest.mark.parametrize("suffix", ["heic", "avif"])
def test_ten_bits_and_alpha(suffix, folder):
    samples = np.dstack([DEEP, DEEP[::-1, :, 0]])
    if suffix == "heic":
        save_heic("in.heic", samples)
    else:
        (folder / "in.avif").write_bytes(
            imagecodecs.avif_encode(samples >> 6, 100, bitspersample=10, speed=10)
        )
    assert not run(f"in.{suffix}", "out.png").warnings
    assert abs(shown("out.png") - samples).max() < 128


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("name", ["in.heic", "in.avif", "alpha.avif", "in.webp", "in.tif"])
def test_every_format_is_turned_once(name, orientation):
    if name == "in.heic":
        save_heic(name, exif=turned(orientation).tobytes())
    else:
        picture = Image.fromarray(CARD).convert("RGBA" if "alpha" in name else "RGB")
        if "alpha" in name:
            picture.putalpha(200)
        picture.save(
            name, exif=turned(orientation), **{} if name == "in.tif" else {"quality": 95, "speed": 10}
        )
    run(name, "out.png")
    assert abs(shown("out.png")[..., :3] - upright(CARD, orientation)).mean() < 4


def test_an_avifs_crop_is_applied(folder):
    Image.fromarray(CARD).save("in.avif", quality=95, speed=10, icc_profile=bytes(28))
    data = bytearray((folder / "in.avif").read_bytes())
    # The profile's box gives its place to a clean aperture, which must be marked as essential.
    place, marks = data.index(b"colrprof"), data.index(b"ipma") + 15
    data[place : place + 36] = b"clap" + struct.pack(">8i", 40, 1, 20, 1, -18, 1, 8, 1)
    data[marks : marks + 5] = bytes([*data[marks : marks + 3], data[marks + 4], data[marks + 3] | 0x80])
    (folder / "in.avif").write_bytes(data)
    assert abs(shown("in.avif") - CARD[30:50, 10:50]).mean() < 4


def test_a_plain_avif_keeps_ffmpegs_pixels():
    Image.fromarray(CARD).save("in.avif", speed=10)
    container, stream = open_container("in.avif")
    with container:
        assert np.array_equal(read_still("in.avif").planes, first_picture(container, stream, "")[0].planes)


def test_an_hdr_heic_is_known_as_such():
    save_heic("in.heic", DEEP, color_primaries=9, transfer_characteristics=18)
    assert read_still("in.heic").transfer == "hlg"


def test_further_pictures_in_a_heic_are_named():
    file = pillow_heif.from_pillow(Image.fromarray(CARD))
    file.add_from_pillow(Image.fromarray(CARD[:32]))
    file.save("in.heic", primary_index=1)
    assert warned(run("in.heic", "out.png"), "further pictures")
    assert read_still("out.png").height == 32


def test_an_animated_webp_is_a_video_with_its_own_times():
    save_animation("in.webp")
    run("in.webp", "out.mkv", output={"codec": "ffv1"})
    assert [picture.time for picture in pictures("out.mkv")] == pytest.approx([0, 0.04, 0.16, 0.2])
    assert [frame.tones[0, 0] for frame in open_source("in.webp").frames()] == [0, 50, 100, 150]
    assert run("in.webp", "part.mp4", input={"start": 0.04, "end": 0.2}).frames_written == 2
    with pytest.raises(LumaliftError, match="no frame between"):
        run("in.webp", "none.mp4", input={"start": 9})


def test_a_damaged_animation_keeps_the_frames_before_the_damage():
    save_animation("in.webp")
    data = Path("in.webp").read_bytes()
    pixels = data.rindex(b"VP8L") + 13
    Path("in.webp").write_bytes(data[:pixels].ljust(len(data), b"\xff"))
    result = run("in.webp", "out.mp4")
    assert result.frames_written == 3
    assert warned(result, "damaged")


def save_raw(path, **tags):
    with tifffile.TiffWriter(path) as file:
        file.write(CARD[::8, ::8], subfiletype=1, subifds=1, **tags)
        file.write(DEEP[..., 0], photometric="cfa")


@pytest.mark.parametrize(
    ("head", "words"),
    [
        (b"II*\0\x10\0\0\0CR\x02\0", "Canon CR2.*develop"),
        (b"\0\0\0\x18ftypcrx ", "Canon CR3.*develop"),
        (b"FUJIFILMCCD-RAW ", "Fujifilm RAF.*develop"),
        (b"\xff\x0a", "JPEG XL.*convert"),
        (b"\0\0\0\x0cJXL \r\n\x87\n", "JPEG XL.*convert"),
    ],
)
def test_unsupported_formats_are_named(head, words, folder):
    (folder / "in.jpg").write_bytes(head + bytes(100))
    with pytest.raises(LumaliftError, match=words):
        run("in.jpg", "out.png")


def test_raw_photos_in_a_folder_are_named():
    Path("card").mkdir()
    save_raw("card/a.nef")
    with pytest.raises(LumaliftError, match=r"a\.nef is a camera's raw photo"):
        plan_folder([Path("card")], Path("out"), settings(), overwrite=False, report=False)
    Image.fromarray(CARD).save("card/a.jpg")
    done = cli.run("enhance", "card", "-o", "out", "--strength", "0", "--quiet")
    assert "left out 1 picture" in done.stderr
    assert "a.nef is a camera's raw photo" in done.stderr


def test_a_raw_photos_thumbnail_is_not_passed_off_as_the_photo():
    save_raw("nef.tif")
    save_raw("dng.tif", extratags=[(50706, "B", 4, (1, 4, 0, 0), True)])
    with pytest.raises(LumaliftError, match=r"raw photo.*develop"):
        run("nef.tif", "out.png")
    with pytest.raises(LumaliftError, match=r"raw photo \(DNG\)"):
        run("dng.tif", "out.png")


def test_a_folders_files_are_told_apart_by_content(folder):
    card = Image.fromarray(CARD)
    card.save("still.gif")
    card.save("moving.gif", save_all=True, append_images=[card.rotate(90)])
    card.save("clip.THM", "JPEG")
    card.save("photo.bak", "JPEG")
    card.save("flat.webp")
    Path("camera.rec").write_bytes(Path("photo.bak").read_bytes() * 3)
    ffmpeg("-i", "still.gif", "-pix_fmt", "gray", "-frames:v", 1, "stars.fits")
    save_animation("loop.webp")
    save_heic("phone.hif")
    save_raw("raw.nef")
    found = find([folder], folder / "out")
    assert [path.name for path in found.others] == ["clip.THM", "raw.nef"]
    assert " ".join(map(str, targets(found.files, folder, None))) == (
        "camera.mp4 flat.png loop.mp4 moving.mp4 phone.png photo.png stars.png still.png"
    )
    photos = [path.name for path in found.files if open_source(path).first.photo]
    assert photos == ["flat.webp", "phone.hif", "photo.bak", "stars.fits", "still.gif"]


@pytest.mark.parametrize("source", ["f1.tif", "f%d.tif", "in.mkv"])
def test_ten_bits_in_sixteen(source):
    tifffile.imwrite("f1.tif", np.tile(np.uint16([0, 341, 1023, 1023]), (4, 1)))
    ffmpeg("-i", "f1.tif", "-c:v", "ffv1", "in.mkv")
    assert warned(run(source, "dark.png"), '"bits": 10')
    assert not warned(run(source, "out.png", input={"bits": 10}), "bits")
    assert shown("out.png")[0].tolist() == [0, 21845, 65535, 65535]


def test_input_bits_keep_chroma_neutral():
    make_clip(
        "in.mkv", "-vf format=yuv444p16le,lutyuv=y=940:u=512:v=512 -pix_fmt yuv444p16le -c:v ffv1 -frames:v 1"
    )
    run("in.mkv", "out.mkv", input={"bits": 10}, output={"codec": "ffv1"})
    (frame,) = open_source("out.mkv").frames()
    assert [plane[0, 0] for plane in frame.planes] == [940 << 6, 1 << 15, 1 << 15]


DAMAGEABLE = {
    "tiled.tif": lambda name: tifffile.imwrite(name, DEEP[:32, :32], tile=(16, 16), compression="lzw"),
    "big.tif": lambda name: tifffile.imwrite(name, np.float32(RAMP[:4, :8]), bigtiff=True),
    "jpeg.tif": lambda name: Image.fromarray(CARD).save(name, compression="jpeg", exif=turned(6)),
    "lab.tif": lambda name: Image.fromarray(CARD[:8, :8]).convert("LAB").save(name),
    "in.heic": lambda name: save_heic(name, quality=30, tile_size=64, exif=turned(6).tobytes()),
    "in.avif": lambda name: Image.fromarray(CARD).save(name, speed=10, exif=turned(6)),
    "alpha.avif": lambda name: Image.fromarray(np.dstack([CARD, CARD[..., 0]])).save(name, speed=10),
    "in.webp": lambda name: Image.fromarray(CARD[:8, :8]).save(name, exif=turned(6), xmp=b"<a><b/></a>"),
    "in.jpg": lambda name: Image.fromarray(CARD[:8, :8]).save(name, exif=turned(6), xmp=b"<a><b/></a>"),
    "loop.webp": save_animation,
}


@pytest.mark.parametrize("name", DAMAGEABLE)
def test_damage_gives_a_picture_or_one_line(name, capfd, recwarn, rounds=24):
    DAMAGEABLE[name](name)
    whole, random, refused = Path(name).read_bytes(), np.random.default_rng(7), 0
    capfd.readouterr()
    for attempt in range(rounds):
        data = bytearray(whole[: random.integers(1, len(whole))] if attempt % 3 == 0 else whole)
        for place in random.integers(0, min(len(data), 600), attempt % 3 * 2):
            data[place] ^= 1 << random.integers(8)
        Path(name).write_bytes(data)
        try:
            run(name, f"out.{('tif', 'jpg')[attempt % 2]}", overwrite=True)
        except LumaliftError as error:
            assert "\n" not in str(error)
            refused += 1
    assert refused
    assert not capfd.readouterr().err
    assert not recwarn.list


def test_a_video_job_imports_no_picture_library():
    make_clip("in.mp4")
    code = (
        "import lumalift, sys; lumalift.enhance_file('in.mp4', 'out.mp4');"
        "print(*{'PIL', 'tifffile', 'pillow_heif', 'imagecodecs'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
