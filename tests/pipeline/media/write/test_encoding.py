"""What an encoder is given. No test here needs a GPU."""

from pathlib import Path

import av
import numpy as np
import pytest

from lumalift.errors import ConfigError
from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.io_settings import OutputSettings
from lumalift.pipeline.media.pixels import PixelFormat, view
from lumalift.pipeline.media.read.files import open_source
from lumalift.pipeline.media.write.encoders import Encoder, choose_bitrate, choose_format
from lumalift.pipeline.media.write.encoding import Encoding
from lumalift.pipeline.media.write.segments import Folder, Recording
from support.clips import make_clip, run, warned

NOISY = "-vf noise=alls=12:allf=t -crf 10 -preset ultrafast"


def present(name):
    if name not in av.codecs_available:
        pytest.skip(f"this FFmpeg has no {name}")
    return name


@pytest.mark.parametrize(
    ("codec", "source", "chroma", "expected"),
    [
        ("h264_qsv", "yuv420p", "auto", "nv12"),
        ("h264_qsv", "gbrp", "auto", "nv12"),
        ("h264_qsv", "yuv420p10le", "auto", "nv12"),
        ("hevc_qsv", "yuv420p10le", "auto", "p010le"),
        ("h264_nvenc", "yuv422p", "auto", "nv12"),
        ("hevc_nvenc", "yuv420p10le", "auto", "p010le"),
        ("hevc_nvenc", "yuv420p10le", "keep", "p010le"),
        ("hevc_nvenc", "yuv444p12le", "auto", "p010le"),
        ("hevc_nvenc", "yuv444p", "keep", "yuv444p"),
        ("hevc_amf", "yuv420p10le", "auto", "p010le"),
        ("h264_v4l2m2m", "yuv422p", "auto", "yuv420p"),
        ("libx264", "yuv420p", "auto", "yuv420p"),
    ],
)
def test_the_choice_of_pixel_format(codec, source, chroma, expected):
    settings = OutputSettings(chroma=chroma)
    assert choose_format(Encoder(present(codec)), PixelFormat.named(source), settings)[0] == expected


@pytest.mark.parametrize("color_range", ["tv", "pc"])
@pytest.mark.parametrize(
    ("codec", "source", "packed", "dtype", "shift"),
    [("h264_qsv", "yuv420p", "nv12", "u1", 0), ("hevc_nvenc", "yuv420p10le", "p010le", "<u2", 6)],
)
def test_hardware_gets_the_same_samples_and_tags(folder, codec, source, packed, dtype, shift, color_range):
    tags = f"setparams=range={color_range}:color_primaries=bt2020:color_trc=smpte2084:colorspace=bt2020nc"
    options = f"-vf format={source},{tags} -pix_fmt {source} -color_range {color_range} -c:v ffv1"
    make_clip("a.mkv", options, size="70x50", seconds=0.1)
    with open_source("a.mkv") as clip:
        frame, settings = clip.first, OutputSettings(codec=present(codec))
        picture = Encoding(frame.format, clip.info, "mp4", settings, pytest.fail, live=False).picture(frame)
    assert picture.format.name == packed
    luma, pairs = view(picture.planes[0], dtype), view(picture.planes[1], dtype, 2)
    for found, plane in zip((luma, pairs[:, ::2], pairs[:, 1::2]), frame.planes, strict=True):
        assert np.array_equal(found, plane << shift)
    assert picture.color_range == {"tv": 1, "pc": 2}[color_range]
    assert (picture.colorspace, picture.color_primaries, picture.color_trc) == (9, 9, 16)


@pytest.mark.parametrize("codec", ["h264_v4l2m2m", "hevc_amf", "h264_videotoolbox"])
def test_encoders_with_no_constant_quality_get_a_bit_rate_that_suits_the_picture(codec):
    assert 5e6 < choose_bitrate(Encoder(codec), OutputSettings(), 1920 * 1080 * 30) < 10e6
    assert 1e6 > choose_bitrate(Encoder(codec), OutputSettings(), 640 * 360 * 25) > 0.5e6
    assert choose_bitrate(Encoder(codec), OutputSettings(bitrate="2M"), 1920 * 1080 * 30) == 2e6
    assert choose_bitrate(Encoder("h264_nvenc"), OutputSettings(), 1920 * 1080 * 30) is None


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("codec", ["h264", "hevc", "vp9", "av1"])
def test_software_encoders_follow_the_bit_rate(folder, codec, live):
    make_clip("a.mp4", NOISY, size="160x120", seconds=6, rate=25)
    for bitrate in (200_000, 600_000):
        output, files = {"codec": codec, "bitrate": bitrate, "speed": "ultrafast"}, []
        if live:
            recording = Recording(
                Folder(Path("out"), files.append), OutputSettings(**output), None, pytest.fail
            )
            with open_source("a.mp4") as clip, recording:
                recording.open(clip.first.format, clip.info)
                for frame in clip.frames():
                    recording.write(frame)
        else:
            files.append(Path(f"{bitrate}.mp4"))
            assert run("a.mp4", files[0], output=output).warnings == ()
        # SVT-AV1 needs longer than this clip to settle.
        assert files[0].stat().st_size * 8 / 6 == pytest.approx(bitrate, rel=0.7 if codec == "av1" else 0.4)


def test_a_setting_that_has_no_effect_is_named(folder):
    make_clip("a.mp4")
    assert warned(run("a.mp4", "b.mp4", output={"bitrate": "1M", "crf": 20}), "crf is ignored")
    assert warned(run("a.mp4", "c.mkv", output={"bitrate": "1M", "codec": "ffv1"}), "bit rate is ignored")


@pytest.mark.parametrize("text", [2_500_000, "2500000", "2500k", "2.5M", "2,5m", "2.5 Mbit/s", "2500kbps"])
def test_ways_to_write_a_bit_rate(text):
    assert load_config({"output": {"bitrate": text}}).output.bitrate == 2_500_000


@pytest.mark.parametrize("text", [4, 0, -1, "fast", "5000M", True, [1]])
def test_a_wrong_bit_rate_is_refused(text):
    with pytest.raises(ConfigError, match="such as 800k or 4M"):
        load_config({"output": {"bitrate": text}})
