import zlib
from collections import deque
from pathlib import Path

import av
import numpy as np
import pytest

from lumalift.errors import LumaliftError
from lumalift.pipeline.media.pixels import all_planes
from lumalift.pipeline.media.read.files import open_source
from support import clips
from support.clips import footage, make_clip
from support.pictures import psnr

pytestmark = pytest.mark.usefixtures("folder")
SEEDS = 6
CODECS = {
    "raw.264": "-c:v libx264 -g 10",
    "slices.ts": "-c:v libx264 -g 10 -slices 3",
    "open-groups.mkv": "-c:v libx264 -g 10 -x264-params open-gop=1",
    "tagged.mp4": "-c:v libx264 -g 10 -colorspace bt709 -color_range pc -movflags +faststart",
    "raw.265": "-c:v libx265 -g 10 -x265-params log-level=none:wpp=0",
    "mpeg4.avi": "-c:v mpeg4 -bf 2",
    "mpeg2.ts": "-c:v mpeg2video -bf 2",
    "mjpeg.avi": "-c:v mjpeg",
    "vp8.webm": "-c:v libvpx -deadline realtime -g 10",
    "vp9.webm": "-c:v libvpx-vp9 -deadline realtime -g 10 -tile-columns 1",
    "av1.mkv": "-c:v libaom-av1 -usage realtime -cpu-used 8 -g 10 -tiles 2x1",
    "prores.mov": "-c:v prores -pix_fmt yuv422p10le -movflags +faststart",
    "dnxhr.mov": "-c:v dnxhd -profile:v dnxhr_lb -s 256x128 -pix_fmt yuv422p -movflags +faststart",
    "ffv1.mkv": "-c:v ffv1 -level 3",
}


def decoded(path, threads, *, keep=0, **options):
    """What each frame holds, when the reader keeps so many frames, as the queues of a job do."""
    kept, found = deque(maxlen=keep), []
    try:
        with open_source(path, threads=threads, warn=lambda _: None, **options) as source:
            for frame in source.frames():
                kept.append(frame)
                crcs = [zlib.crc32(plane.tobytes()) for plane in all_planes(frame)]
                found.append((frame.time, frame.matrix, frame.full_range, crcs))
    except LumaliftError as error:
        return str(error)
    return found


def damaged(data, seed):
    data, rng = bytearray(data), np.random.default_rng(seed)
    start, length = rng.integers(len(data) // 4, len(data) - 400), 188 * rng.integers(1, 3)
    overwritten, dropped, cut_short = rng.bytes(length) + data[start + length :], data[start + length :], b""
    return data[:start] + (overwritten, dropped, cut_short)[seed % 3]


@pytest.mark.parametrize("name", CODECS)
def test_damage_gives_the_same_frames_in_any_number_of_threads(name):
    data = make_clip(name, CODECS[name], seconds=6, size="512x64").read_bytes()
    whole = decoded(name, 1)
    assert (len(whole), decoded(name, 4)) == (60, whole)
    harmed = 0
    for seed in range(SEEDS):
        Path(name).write_bytes(damaged(data, seed))
        alone = decoded(name, 1)
        harmed += alone != whole
        assert decoded(name, 2, keep=9) == alone, seed
        assert decoded(name, 6, keep=3) == alone, seed
    assert harmed


@pytest.mark.parametrize("name", ["open-groups.mkv", "tagged.mp4"])
def test_frames_decoded_at_once_are_those_of_one_thread(name):
    data = make_clip(name, CODECS[name], seconds=6, size="512x64").read_bytes()
    assert decoded(name, None, frames_at_once=True) == decoded(name, 1)
    Path(name).write_bytes(damaged(data, 2))  # cut short
    assert decoded(name, None, frames_at_once=True) == decoded(name, 1)
    with av.open(name) as container:
        start, size = [(packet.pos, packet.size) for packet in container.demux() if packet.is_keyframe][1]
    Path(name).write_bytes(
        data[: start + 20] + bytes(size - 24) + data[start + size - 4 :]
    )  # a keyframe is lost
    assert decoded(name, None, frames_at_once=True) == decoded(name, 1)


def test_real_damage_gives_the_same_frames_in_any_number_of_threads():
    (path,) = footage("damaged/raw_coastguard.264")
    assert decoded(path, 1) == decoded(path, 3, keep=9) == decoded(path, 6)


@pytest.mark.parametrize("damage", ["stray bytes", "lost slices"])
def test_concealment_runs_only_where_it_helps(folder, damage):
    whole = clips.make_clip("whole.264", "-profile:v baseline -slices 4 -crf 12", size="160x128")
    rng, units = np.random.default_rng(0), []
    for unit in whole.read_bytes().split(b"\0\0\1"):
        is_slice = len(unit) > 1 and unit[0] & 31 in (1, 5)
        if is_slice and damage == "stray bytes":
            unit = unit.rstrip(b"\0") + rng.integers(1, 256, 12, np.uint8).tobytes()
        is_first_of_its_picture = is_slice and unit[1] & 0x80
        if not (is_slice and damage == "lost slices" and not is_first_of_its_picture and rng.random() < 0.4):
            units.append(unit)
    Path("in.264").write_bytes(b"\0\0\1".join(units))
    clips.run("in.264", "out.y4m", input={"fps": 10})
    truth, by_ffmpeg, ours = (clips.pictures(name) for name in (whole, "in.264", "out.y4m"))
    if damage == "lost slices":
        assert clips.planes(ours[0]) == clips.planes(by_ffmpeg[0]) != clips.planes(truth[0])
    else:
        assert (
            psnr(clips.rgb(ours[0]), clips.rgb(truth[0]))
            > 30
            > psnr(clips.rgb(by_ffmpeg[0]), clips.rgb(truth[0]))
        )
