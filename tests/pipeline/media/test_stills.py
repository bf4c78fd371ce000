import gc
import struct
import zlib

import av
import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from lumalift.errors import LumaliftError
from lumalift.pipeline.media.read.pictures import read_still, read_tagged_still
from support.clips import ffmpeg, make_clip, pictures, planes, rgb, run, warned

pytestmark = pytest.mark.usefixtures("folder")

PROFILE = bytes(16) + b"RGB " + np.random.default_rng(0).bytes(70_001)
"""Too long for one JPEG segment."""


def noise(shape, dtype=np.uint8):
    return np.random.default_rng(1).integers(0, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def exif(orientation):
    entries = struct.pack("<HHI4s", 271, 2, 4, b"Cam\0") + struct.pack("<HHII", 274, 3, 1, orientation)
    return b"II*\0" + struct.pack("<IH", 8, 2) + entries + bytes(4)


@pytest.mark.parametrize("suffix", ["png", "tif"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("shape", [(1, 1), (5, 7), (1, 1, 3), (9, 33, 3), (5, 7, 4)])
def test_lossless_formats_come_back_exactly(suffix, dtype, shape):
    image = noise(shape, dtype)
    cv2.imwrite("in.png", image)
    run("in.png", f"mid.{suffix}")
    run(f"mid.{suffix}", "out.png")
    result = cv2.imread("out.png", cv2.IMREAD_UNCHANGED)
    assert result.dtype == dtype
    assert np.array_equal(result, image)


def test_a_still_reaches_the_stages_as_an_rgb_photo():
    cv2.imwrite("in.jpg", np.full((16, 16, 3), (10, 100, 200), np.uint8))
    frame = read_still("in.jpg")
    assert (frame.model, frame.photo, frame.full_range) == ("rgb", True, True)
    assert [int(plane[8, 8]) for plane in frame.planes] == pytest.approx([200, 100, 10], abs=2)


@pytest.mark.parametrize("pixel_format", ["ya8", "ya16be", "pal8", "monob"])
def test_unusual_pngs(pixel_format):
    make_clip("in.png", f"-pix_fmt {pixel_format} -frames:v 1")
    run("in.png", "out.png")
    assert np.array_equal(cv2.imread("out.png"), cv2.imread("in.png"))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_orientation_is_applied_once(orientation, folder):
    image = cv2.resize(noise((2, 3, 3)), (48, 32), interpolation=cv2.INTER_NEAREST)
    Image.fromarray(image).save("in.jpg", quality=95, exif=b"Exif\0\0" + exif(orientation))
    run("in.jpg", "out.jpg")
    assert abs(cv2.imread("out.jpg").astype(int) - cv2.imread("in.jpg")).mean() < 4
    assert b"Cam\0" in (folder / "out.jpg").read_bytes()


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif"])
def test_the_colour_profile_is_kept(suffix):
    Image.fromarray(noise((8, 6, 3))).save("in.png", icc_profile=PROFILE, exif=exif(6))
    run("in.png", f"out.{suffix}")
    gc.collect()  # av 18 crashes here if it has listed a PNG's profile
    frame, info = read_tagged_still(f"out.{suffix}")
    assert (info.icc_profile, frame.width) == (PROFILE, 8)


def test_jpeg_names_what_it_cannot_hold():
    cv2.imwrite("in.png", noise((8, 8, 4), np.uint16))
    assert run("in.png", "out.jpg").warnings == ("not kept in JPEG: transparency, 16-bit depth",)


def test_jpeg_quality(folder):
    cv2.imwrite("in.png", noise((32, 32, 3)))
    run("in.png", "good.jpg")
    run("in.png", "poor.jpg", output={"quality": 20})
    assert (folder / "poor.jpg").stat().st_size < (folder / "good.jpg").stat().st_size / 2


def test_a_truncated_jpeg_is_not_passed_off_as_whole(folder):
    (folder / "in.jpg").write_bytes(cv2.imencode(".jpg", noise((64, 64, 3)))[1].tobytes()[:3000])
    assert warned(run("in.jpg", "out.png"), "cut short")
    with pytest.raises(LumaliftError, match="damaged"):
        run("in.jpg", "strict.png", input={"strict": True})


def test_further_tiff_pages_are_named():
    cv2.imwritemulti("in.tif", [noise((8, 8)), noise((8, 8))])
    assert warned(run("in.tif", "out.png"), "first page")


def test_a_header_that_claims_a_huge_picture_is_refused(folder):
    png = bytearray(cv2.imencode(".png", noise((8, 8)))[1].tobytes())
    png[16:24] = struct.pack(">II", 16000, 16000)
    png[29:33] = zlib.crc32(png[12:29]).to_bytes(4)
    (folder / "in.png").write_bytes(png)
    with pytest.raises(LumaliftError, match="250 megapixels"):
        read_still("in.png")


def test_one_frame_of_a_video_is_turned_as_a_player_shows_it():
    make_clip("plain.mp4", "-crf 5")
    ffmpeg("-display_rotation", 90, "-i", "plain.mp4", "-c", "copy", "in.mp4")
    ffmpeg(
        "-ss",
        0.5,
        "-i",
        "in.mp4",
        "-frames:v",
        1,
        "-sws_flags",
        "bicubic+accurate_rnd+full_chroma_int",
        "expected.png",
    )
    assert warned(run("in.mp4", "out.png", input={"start": 0.5}), "only the first")
    assert abs(cv2.imread("out.png").astype(int) - cv2.imread("expected.png")).mean() < 8


def test_a_still_becomes_a_video_of_one_frame():
    cv2.imwrite("in.png", np.full((720, 1280, 3), (10, 100, 200), np.uint8))
    run("in.png", "out.mp4")
    (picture,) = pictures("out.mp4")
    assert rgb(picture)[9, 9] == pytest.approx([200, 100, 10], abs=3)


def test_sequences_are_read_in_natural_order_and_keep_their_numbers(folder):
    for number in (8, 9, 10, 12):
        cv2.imwrite(f"f{number}.png", np.full((8, 8), number, np.uint8))
    result = run("f%d.png", "out.mkv", input={"fps": 5}, output={"codec": "ffv1"})
    written = pictures("out.mkv")
    assert [(planes(p)[0][0], p.time) for p in written] == [(8, 0), (9, 0.2), (10, 0.4), (12, 0.6)]
    assert warned(result, "skips 1 picture")
    assert warned(run("f%d.png", "new/g%03d.png"), "input.fps")
    assert sorted(path.name for path in (folder / "new").iterdir()) == [f"g{n:03}.png" for n in range(8, 12)]


def test_a_bad_picture_in_a_sequence_is_a_gap(folder):
    make_clip("f%02d.png", "-pix_fmt rgb24")
    (folder / "f04.png").write_bytes(b"broken")
    result = run("f%02d.png", "out.mp4", input={"fps": 10})
    assert (result.frames_written, result.frames_lost) == (9, 1)
    assert warned(result, "f04.png")


def test_a_sequence_never_replaces_its_input_or_earlier_pictures():
    make_clip("f%02d.png", "-pix_fmt rgb24")
    with pytest.raises(LumaliftError, match="is the input"):
        run("f%02d.png", "f%d.png", overwrite=True)
    run("f%02d.png", "g%d.png")
    with pytest.raises(LumaliftError, match="add overwrite=True"):
        run("f%02d.png", "g%d.png")
    assert warned(run("f%02d.png", "g%d.png", input={"end": 0.2}, overwrite=True), "5 older pictures")


def test_a_photo_may_have_a_percent_d_in_its_name(folder):
    cv2.imwrite("100%d.jpg", noise((8, 8, 3)))
    run("100%d.jpg", "200%d.png")
    assert av.open(str(folder / "200%d.png"), options={"pattern_type": "none"}).streams.video


def card():
    return Image.fromarray(cv2.resize(noise((2, 3, 3)), (48, 32), interpolation=cv2.INTER_LINEAR))


def as_shown(path):
    with Image.open(path) as picture:
        return np.asarray(ImageOps.exif_transpose(picture)).astype(int)


def test_a_jpeg_with_a_preview_or_gain_map_is_one_photo_and_keeps_its_tags():
    tags = {"exif": b"Exif\0\0" + exif(6), "icc_profile": PROFILE}
    card().save("in.jpg", "MPO", save_all=True, append_images=[card().resize((16, 8))], **tags)
    assert not run("in.jpg", "out.png").warnings
    frame, info = read_tagged_still("out.png")
    assert (frame.width, frame.height, info.icc_profile) == (32, 48, PROFILE)
    assert b"Cam" in info.exif


def test_a_video_appended_to_a_photo_is_no_damage(folder):
    card().save("in.jpg")
    with (folder / "in.jpg").open("ab") as file:
        file.write(b"\0\0\0\x18ftypmp42\xff\xd9 any bytes \xff\xda at all")
    (warning,) = run("in.jpg", "out.png", input={"strict": True}).warnings
    assert warning.endswith("the motion photo's video")


@pytest.mark.parametrize(("mode", "orientation"), [("RGB", 1), ("L", 1), ("RGB", 6), ("RGB", 2)])
def test_a_tiff_with_jpeg_compression(mode, orientation):
    picture = card().convert(mode)
    picture.save("in.tif", compression="jpeg", quality=95, tiffinfo={274: orientation})
    picture.save("expected.png", exif=b"Exif\0\0" + exif(orientation))
    run("in.tif", "out.png")
    assert np.abs(as_shown("out.png") - as_shown("expected.png")).mean() < 3


def test_a_kind_of_tiff_that_cannot_be_read_is_named():
    tifffile.imwrite("in.tif", np.ones((4, 4), np.complex64))
    with pytest.raises(LumaliftError, match="kind of TIFF that cannot be read"):
        run("in.tif", "out.png")


def test_an_avif_is_one_photo():
    picture = card()
    picture.save("in.avif", quality=95)
    assert not run("in.avif", "out.png").warnings
    assert np.abs(as_shown("out.png") - picture).mean() < 4
    picture.putalpha(100)
    picture.save("clear.avif")
    assert not run("clear.avif", "clear.png").warnings
    assert np.abs(as_shown("clear.png") - picture).mean() < 4


def test_a_damaged_jpeg_in_a_tiff_gets_one_line(folder, capfd):
    card().save("in.tif", compression="jpeg")
    path = folder / "in.tif"
    path.write_bytes(path.read_bytes().replace(b"\xff\xd8", b"\0\0"))
    with pytest.raises(LumaliftError, match="damaged"):
        run("in.tif", "out.png")
    assert not capfd.readouterr().err
