"""A codec and a container give a file that plays, or are refused with the reason."""

import av
import numpy as np
import pytest

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.media.write.files import write_frames
from lumalift.stages.frame import Frame, Orientation
from support.clips import make_clip, pictures, rgb, run, times

pytestmark = pytest.mark.usefixtures("folder")


@pytest.mark.parametrize(
    "options", ["-c:v mjpeg -pix_fmt yuvj422p", "-c:v png -pix_fmt rgb24", "-c:v ffv1 -pix_fmt gray"]
)
def test_8_bit_input_gives_h264_that_browsers_play(options, folder):
    make_clip("in.avi", options)
    run("in.avi", "out.mp4", output={"crf": 5})
    written, data = pictures("out.mp4"), (folder / "out.mp4").read_bytes()
    assert written[0].format.name in ("yuv420p", "yuvj420p")
    assert sum(picture.key_frame for picture in written) == 1
    assert data.index(b"moov") < data.index(b"mdat")
    assert rgb(written[0]).mean((0, 1)) == pytest.approx(rgb(pictures("in.avi")[0]).mean((0, 1)), abs=2.5)


def test_frames_from_no_file():
    frames = [
        Frame((np.full((16, 32), 20 * n, np.uint8),) * 3, "rgb", orientation=Orientation(True, True))
        for n in range(5)
    ]
    assert write_frames("out.mp4", frames, 5) == 5
    assert times("out.mp4") == pytest.approx([0, 0.2, 0.4, 0.6, 0.8])
    assert (rgb(pictures("out.mp4")[4]).mean(), pictures("out.mp4")[0].rotation) == pytest.approx(
        (80, -90), abs=2
    )
    assert write_frames("out.png", frames) == 1


@pytest.mark.parametrize("codec", ["mpeg4", "prores_ks", "mjpeg", "png"])
def test_encoders_by_ffmpeg_name(codec):
    make_clip("in.ts", "-c:v h264")
    run("in.ts", "out.mov", output={"codec": codec})
    assert abs(rgb(pictures("out.mov")[0]) - rgb(pictures("in.ts")[0])).mean() < 12


@pytest.mark.parametrize(
    ("target", "output", "words"),
    [
        ("out.mp4", {"codec": "h246"}, "did you mean h264"),
        ("out.mp4", {"codec": "aac"}, "no video encoder"),
        ("out.webm", {"codec": "h264"}, "WEBM cannot hold"),
        ("out.mp4", {"crf": 60}, "0 to 51"),
        ("out.xyz", {}, r"\.mp4"),
    ],
)
def test_impossible_outputs(target, output, words, folder):
    source = make_clip(folder / "in.mp4")
    with pytest.raises(ConfigError, match=words):
        run(source, target, output=output)
    assert list(folder.iterdir()) == [source]


def nvenc_starts():
    """Asks FFmpeg itself, so that lumalift does not decide which outcome is right."""
    encoder = av.CodecContext.create("h264_nvenc", "w")
    encoder.width, encoder.height, encoder.pix_fmt, encoder.framerate = 256, 256, "yuv420p", 10
    try:
        encoder.open()
    except av.FFmpegError:
        return False
    return True


@pytest.mark.skipif("h264_nvenc" not in av.codecs_available, reason="this FFmpeg is built without NVENC")
def test_a_hardware_encoder_works_or_says_why_not(folder):
    source = make_clip(folder / "in.mp4", size="256x256", seconds=0.2)
    if nvenc_starts():
        run(source, "out.mp4", output={"codec": "h264_nvenc"})
        assert abs(rgb(pictures("out.mp4")[0]) - rgb(pictures(source)[0])).mean() < 12
    else:
        with pytest.raises(LumaliftError, match=r"h264_nvenc does not start.*needs its device and driver"):
            run(source, "out.mp4", output={"codec": "h264_nvenc"})
        assert list(folder.iterdir()) == [source]
