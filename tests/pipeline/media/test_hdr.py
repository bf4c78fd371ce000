"""HDR on its way to each kind of output."""

import base64
import re
from pathlib import Path

import cv2
import numpy as np
import pytest

from lumalift.errors import LumaliftError
from lumalift.pipeline.io_settings import OutputSettings
from lumalift.pipeline.jobs.file import enhance_file
from lumalift.pipeline.media.info import SideData
from lumalift.pipeline.media.read.files import open_source
from lumalift.pipeline.media.write.encoders import with_live_codec
from lumalift.pipeline.media.write.video import VideoSink
from lumalift.pipeline.messages import ignore
from lumalift.pipeline.web.pictures import Viewport, render
from lumalift.stages.image import convert
from lumalift.stages.image.hdr import to_sdr
from support import cli
from support.batches import in_pieces, settings
from support.clips import ffmpeg, footage, make_clip, opened, pictures, planes, run, times, warned

pytestmark = pytest.mark.usefixtures("folder")

SDR = {"sdr": True}
COLOUR = np.array([110, 70, 40])
"""Dim enough for tone mapping to leave its light as it is."""
MASTERING = (
    "mastering-display=G(8500,39850)B(6550,2300)R(35400,14600)WP(15635,16450)L(10000000,1):cll=900,300"
)


def hdr_clip(name="in.mp4", transfer="smpte2084", seconds=0.3):
    """One BT.709 colour, brought into HDR by FFmpeg."""
    source = f"color=0x{bytes(COLOUR.tolist()).hex()}:s=64x64:r=10:d={seconds},format=gbrp"
    to_hdr = f"zscale=tin=bt709:pin=bt709:t={transfer}:p=bt2020:m=bt2020nc:r=tv:npl=203,format=yuv420p10le"
    ffmpeg("-f", "lavfi", "-i", source, "-vf", to_hdr, "-crf", 4, "-x264-params", MASTERING, name)
    return name


def lumalift(words):
    done = cli.run(*words.split())
    return done.stdout + done.stderr


def first(path):
    with open_source(path, warn=ignore) as source:
        return source.first


def colour_of(path):
    return np.median(convert.to_display_rgb(first(path)), (0, 1))


def colour_in(jpeg):
    return np.median(cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR_RGB), (0, 1))


def video_of(path):
    with opened(path) as container:
        context = container.streams.video[0].codec_context
        return context.name, context.pix_fmt, context.codec_tag


@pytest.mark.parametrize(
    ("target", "output", "expected"),
    [
        ("out.mp4", {}, ("hevc", "yuv420p10le", "hvc1")),
        ("out.mov", {}, ("hevc", "yuv420p10le", "hvc1")),
        ("out.mp4", {"codec": "h264"}, ("h264", "yuv420p10le", "avc1")),
        ("out.mp4", SDR, ("h264", "yuv420p", "avc1")),
    ],
)
def test_the_codec_for_ten_bits(target, output, expected):
    run(hdr_clip(), target, output=output)
    assert video_of(target) == expected


@pytest.mark.parametrize("frames", [1, 2, 3])
def test_the_shortest_hevc(frames):
    run(hdr_clip(seconds=frames / 10), "out.mp4")
    assert times("out.mp4") == pytest.approx(np.arange(frames) / 10)


@pytest.mark.parametrize("output", [{}, SDR])
def test_pieces_give_the_frames_of_one_pass(output):
    make_clip(
        "in.mp4",
        "-g 5 -vf setparams=color_trc=arib-std-b67:colorspace=bt2020nc -pix_fmt yuv420p10le",
        seconds=8,
    )
    config = settings(crf=0, **output)
    enhance_file("in.mp4", "whole.mp4", config)
    assert len(in_pieces("in.mp4", "split.mp4", config, 2).findings.checksums) > 1
    assert video_of("split.mp4") == video_of("whole.mp4")
    assert list(map(planes, pictures("split.mp4"))) == list(map(planes, pictures("whole.mp4")))


def test_deeper_video_defaults_to_the_ten_bits_that_players_take():
    make_clip("in.mkv", "-c:v ffv1 -pix_fmt yuv420p12le", seconds=0.2)
    assert warned(run("in.mkv", "out.mp4"), "12-bit depth (now 10)")
    run("in.mkv", "named.mp4", output={"codec": "hevc"})
    assert (video_of("out.mp4")[1], video_of("named.mp4")[1]) == ("yuv420p10le", "yuv420p12le")


@pytest.mark.parametrize(
    ("codec", "cores", "expected"), [(None, 2, "h264"), (None, 64, None), ("hevc", 2, "hevc")]
)
def test_a_recording_falls_back_on_h264_where_hevc_would_lose_frames(codec, cores, expected):
    warnings = []
    chosen = with_live_codec(OutputSettings(codec=codec), "mp4", 10, 1920 * 1080 * 30, cores, warnings.append)
    assert (chosen.codec, len(warnings)) == (expected, expected == "h264")


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "webm", "y4m", "png", "tif", "jpg"])
def test_sdr_gives_the_colour_back_in_every_format(suffix):
    run(hdr_clip(), f"out.{suffix}", output=SDR)
    frame = first(f"out.{suffix}")
    assert (frame.depth, frame.transfer) == (8, "sdr")
    assert colour_of(f"out.{suffix}") == pytest.approx(COLOUR, abs=4)


@pytest.mark.parametrize("live", [False, True])
def test_sdr_video_has_bt709_tags_and_no_mastering_data(live):
    with (
        open_source(hdr_clip()) as source,
        VideoSink(Path("out.mp4"), "mp4", OutputSettings(**SDR), pytest.fail, live=live) as sink,
    ):
        assert source.info.mastering_display
        sink.open(source.first.format, source.info)
        sink.write(source.first)
    (picture,) = pictures("out.mp4")
    assert (picture.color_range, picture.colorspace, picture.color_primaries, picture.color_trc) == (
        1,
        1,
        1,
        1,
    )
    assert (SideData(picture, "h264").mastering_display, SideData(picture, "h264").light_level) == (
        None,
        None,
    )
    assert colour_of("out.mp4") == pytest.approx(COLOUR, abs=4)


@pytest.mark.parametrize("pixels", ["yuv420p", "yuv420p10le"])
def test_sdr_leaves_sdr_alone(pixels):
    make_clip("in.mkv", f"-pix_fmt {pixels}", seconds=0.1)
    run("in.mkv", "out.mkv", output={"codec": "ffv1", **SDR})
    (before,), (after,) = pictures("in.mkv"), pictures("out.mkv")
    assert all(np.array_equal(a, b) for a, b in zip(planes(before), planes(after), strict=True))
    assert (after.color_trc, after.color_primaries) == (before.color_trc, before.color_primaries)


def test_only_8_bit_pictures_are_mapped_unasked():
    assert warned(run(hdr_clip(), "out.jpg"), "tone-mapped")
    assert colour_of("out.jpg") == pytest.approx(COLOUR, abs=4)
    assert warned(run("in.mp4", "out.png"), "sdr=")
    assert colour_of("out.png") == pytest.approx(colour_of("in.mp4"), abs=2)


def test_the_preview_compare_stack_and_reports_show_the_mapped_picture():
    frame = first(hdr_clip())
    halves = render(frame, frame, Viewport(width=64, height=64, split=0.5), held=False)
    assert [colour_in(halves.before), colour_in(halves.after)] == [pytest.approx(COLOUR, abs=4)] * 2
    lumalift("compare in.mp4 -o both.mp4 -p clahe --strength 0")
    lumalift("stack in.mp4 -o stack.jpg --strength 0 --no-align")
    assert [colour_of("both.mp4"), colour_of("stack.jpg")] == [pytest.approx(COLOUR, abs=4)] * 2
    lumalift("enhance in.mp4 -o out.mp4 --strength 0 --report r.json")
    jpeg = re.search(r"data:image/jpeg;base64,([\w+/=]+)", Path("r.html").read_text("utf-8"))[1]
    assert colour_in(base64.b64decode(jpeg)) == pytest.approx(COLOUR, abs=4)


@pytest.mark.parametrize("words", ["out.mp4", "out.mp4 --sdr", "out.y4m --sdr", "out.png --sdr", "out.jpg"])
def test_hdr_jobs_verify(words):
    lumalift(f"enhance {hdr_clip()} -o {words} -s gamma --report r.json")
    assert "Verified" in lumalift("verify r.json")


@pytest.mark.parametrize("name", ["phone_rot_hlg_editlist.mp4", "hdr10_in_sdr_container.mp4"])
def test_real_clips_are_close_to_ffmpegs_tone_mapping(name):
    (path,) = footage(f"odd/{name}")
    to_light = "zscale=t=linear:npl=203,format=gbrpf32le,zscale=p=bt709"
    mapping = f"{to_light},tonemap=mobius:desat=0:peak={1000 / 203},zscale=t=bt709,format=gbrp"
    ffmpeg("-i", path, "-frames:v", 1, "-vf", mapping, "-f", "rawvideo", "-pix_fmt", "rgb24", "theirs.rgb")
    ours = convert.to_display_rgb(to_sdr(first(path)))
    assert cv2.PSNR(ours, np.fromfile("theirs.rgb", np.uint8).reshape(ours.shape)) > 35


def with_dolby_vision(data, profile):
    """A raw HEVC picture, followed by the least metadata of profile 5 or 8 that a decoder takes."""

    def golomb(value):
        return f"{value + 1:b}".zfill(2 * (value + 1).bit_length() - 1)

    header = f"{2:06b}{18:011b}{profile == 8:04b}0000" + "1000" + golomb(23) + f"01{profile == 5:b}"
    header += golomb(2) + golomb(2) + golomb(4) + "000001" + "00" + golomb(0) * 3
    pivots = (golomb(0) + f"{0:010b}{1023:010b}") * 3 + golomb(0) * 2
    bits = header + pivots + (golomb(0) * 2 + "0" + (golomb(0) + "01" * 11 + "0") * 2) * 3
    bits += "0" * (-len(bits) % 8)
    return data + b"\0\0\0\1\x7c\x01\x19" + int(bits, 2).to_bytes(len(bits) // 8) + b"\xff" * 4 + b"\x80"


def test_dolby_vision_is_refused_only_with_no_ordinary_base_layer():
    make_clip("a.265", "-pix_fmt yuv420p10le -x265-params log-level=none:pools=1", seconds=0.1)
    for profile in (5, 8):
        Path(f"{profile}.265").write_bytes(with_dolby_vision(Path("a.265").read_bytes(), profile))
    assert warned(run("8.265", "out.mp4"), "Dolby Vision scene data")
    with pytest.raises(LumaliftError, match="profile 5"):
        run("5.265", "five.mp4")
    assert not Path("five.mp4").exists()
