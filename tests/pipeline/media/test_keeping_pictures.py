"""Pixels, depth, colour tags, shape and timing are kept, or what is lost is named."""

import struct

import numpy as np
import pytest

from lumalift.pipeline.media.read.files import open_source
from support.clips import (
    CONTAINERS,
    beeps,
    ffmpeg,
    make_clip,
    opened,
    pictures,
    planes,
    rgb,
    run,
    times,
    tracks,
    warned,
)

pytestmark = pytest.mark.usefixtures("folder")
LOSSLESS = {"codec": "ffv1"}


def tags(picture):
    return picture.color_range, picture.colorspace, picture.color_primaries, picture.color_trc


@pytest.mark.parametrize(
    ("codec", "suffix"), [("h264", "mp4"), ("hevc", "mov"), ("av1", "mp4"), ("vp9", "webm"), ("ffv1", "mkv")]
)
@pytest.mark.parametrize("pixel_format", ["yuv420p", "yuv420p10le"])
def test_codecs_keep_picture_depth_and_tags_and_say_nothing(codec, suffix, pixel_format, capfd):
    colours = "-vf setparams=color_primaries=bt709:color_trc=bt709 -color_range pc -colorspace bt709"
    make_clip("in.mkv", f"-c:v ffv1 -pix_fmt {pixel_format} {colours}", size="96x64")
    if (codec, pixel_format) == ("vp9", "yuv420p10le"):
        assert warned(run("in.mkv", "vp9.webm", output={"codec": codec}), "10-bit depth")
        run("in.mkv", "default.webm")
        assert pictures("default.webm")[0].format.name == pixel_format
        return
    result = run("in.mkv", f"out.{suffix}", output={"codec": codec, "crf": 4})
    before, after = pictures("in.mkv")[5], pictures(f"out.{suffix}")[5]
    assert tracks(f"out.{suffix}") == [("video", codec)]
    assert (tags(after), after.format.components[0].bits) == (tags(before), before.format.components[0].bits)
    assert abs(after.to_ndarray(format="gray").astype(int) - before.to_ndarray(format="gray")).mean() < 2
    assert (result.warnings, capfd.readouterr()) == ((), ("", ""))


@pytest.mark.parametrize(
    "pixel_format", ["yuv420p", "yuv422p10le", "yuv444p16le", "gray", "yuva420p", "gbrp12le"]
)
@pytest.mark.parametrize("size", ["33x17", "1x1"])
def test_ffv1_is_lossless(pixel_format, size):
    make_clip("in.mkv", f"-c:v ffv1 -pix_fmt {pixel_format}", size=size)
    run("in.mkv", "out.mkv", output=LOSSLESS)
    assert [planes(p) for p in pictures("out.mkv")] == [planes(p) for p in pictures("in.mkv")]


def test_ffv1_is_lossless_for_8_bit_rgb():
    make_clip("in.mkv", "-c:v ffv1 -pix_fmt bgr0")
    run("in.mkv", "out.mkv", output=LOSSLESS)
    assert np.array_equal(rgb(pictures("out.mkv")[3]), rgb(pictures("in.mkv")[3]))


@pytest.mark.parametrize("pixel_format", ["yuv420p", "yuv422p10le", "yuv444p", "gray", "gray16le"])
def test_y4m_is_lossless(pixel_format):
    make_clip("in.y4m", f"-pix_fmt {pixel_format} -strict -1 -vf setsar=4/3", size="34x17", rate="30000/1001")
    assert run("in.y4m", "out.y4m").warnings == ()
    assert [planes(p) for p in pictures("out.y4m")] == [planes(p) for p in pictures("in.y4m")]
    assert np.array_equal(times("out.y4m"), times("in.y4m"))
    assert opened("out.y4m").streams.video[0].sample_aspect_ratio * 3 == 4


def test_enhancing_leaves_the_decoders_reference_frames_alone():
    make_clip("in.mp4", seconds=2)
    seen = []
    run(
        "in.mp4",
        "out.mp4",
        stages=["pae"],
        observer=lambda result: seen.append(result.before.planes[0].tobytes()),
    )
    assert seen == [planes(picture)[0] for picture in pictures("in.mp4")]


def test_chroma_is_kept_on_request_and_named_otherwise():
    make_clip("in.mp4", "-pix_fmt yuv444p")
    assert warned(run("in.mp4", "auto.mp4"), "4:4:4")
    run("in.mp4", "keep.mp4", output={"chroma": "keep"})
    assert pictures("keep.mp4")[0].format.name == "yuv444p"


@pytest.mark.parametrize("codec", ["h264", "hevc", "av1", "vp9"])
@pytest.mark.parametrize("size", ["1x1", "67x65"])
def test_odd_sizes_lose_no_pixel(codec, size):
    make_clip("in.mkv", "-c:v ffv1", size=size, seconds=0.3)
    run("in.mkv", "out.mkv", output={"codec": codec, "crf": 5})
    before, after = (
        np.frombuffer(planes(p)[0], np.uint8).reshape(p.height, -1).astype(int)
        for p in (pictures("in.mkv")[0], pictures("out.mkv")[0])
    )
    assert abs(after[: before.shape[0], : before.shape[1]] - before).mean() < 3


def test_untagged_video_stays_untagged():
    make_clip("in.mp4")
    run("in.mp4", "out.mp4")
    assert tags(pictures("out.mp4")[0]) == tags(pictures("in.mp4")[0]) == (0, 2, 2, 2)


@pytest.mark.parametrize("codec", ["h264", "hevc", "av1"])
def test_hdr_tags_and_mastering_data(codec):
    display = "G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50)"
    colours = "-vf setparams=color_primaries=bt2020:color_trc=smpte2084 -colorspace bt2020nc"
    hdr = f"-x264-params mastering-display={display}:cll=900,300"
    make_clip("in.mp4", f"{colours} {hdr} -pix_fmt yuv420p10le", size="64x64", seconds=0.3)
    assert run("in.mp4", "out.mp4", output={"codec": codec}).warnings == ()
    with open_source("out.mp4") as source:
        assert (source.first.transfer, source.first.matrix, source.info.light_level) == (
            "pq",
            "bt2020",
            (900, 300),
        )
        points, *nits = source.info.mastering_display
    assert (*points[:2], *nits) == pytest.approx((0.68, 0.32, 0.005, 1000), abs=1e-3)
    assert warned(run("in.mp4", "out.mkv", output=LOSSLESS), "HDR mastering")


@pytest.mark.parametrize("suffix", CONTAINERS)
def test_varying_rate_rotation_mirror_and_pixel_aspect(suffix):
    make_clip(
        "plain.mp4",
        "-vf setsar=4/3,settb=1/1000,setpts=N*N*11+N*7 -fps_mode passthrough -enc_time_base 1/1000",
    )
    ffmpeg("-display_rotation", 90, "-display_hflip", "-i", "plain.mp4", "-c", "copy", "in.mp4")
    run("in.mp4", f"out.{suffix}")
    assert times(f"out.{suffix}") == pytest.approx(times("in.mp4"), abs=1e-6)
    before, after = (
        np.sign(struct.unpack("9i", pictures(name)[0].side_data["DISPLAYMATRIX"]))[[0, 1, 3, 4]].tolist()
        for name in ("in.mp4", f"out.{suffix}")
    )
    assert after == before
    assert float(opened(f"out.{suffix}").streams.video[0].sample_aspect_ratio) == pytest.approx(
        4 / 3, abs=0.01
    )


@pytest.mark.parametrize("title", [None, "Gate"])
def test_matroska_gets_the_pixel_aspect_that_ffv1_cannot_carry(title):
    make_clip("in.mkv", "-vf setsar=12/11" + (f" -metadata:s:v title={title}" if title else ""), sound=True)
    run("in.mkv", "out.mkv", output=LOSSLESS)
    video = opened("out.mkv").streams.video[0]
    assert (video.sample_aspect_ratio * 11, video.metadata.get("title")) == (12, title)
    assert beeps("out.mkv") == pytest.approx([0.4], abs=0.03)


def test_the_last_frame_keeps_its_length():
    make_clip("in.mp4")
    run("in.mp4", "out.mp4", output={"speed": "veryfast"})
    assert opened("out.mp4").duration == 1_000_000


def test_transparency_is_kept_or_named():
    make_clip("in.mkv", "-c:v ffv1 -vf format=yuva420p,lut=a=100 -pix_fmt yuva420p")
    assert warned(run("in.mkv", "out.mp4"), "transparency")
    run("in.mkv", "out.webm")
    with open_source("out.webm") as source:
        assert source.first.alpha.mean() == pytest.approx(100, abs=2)
