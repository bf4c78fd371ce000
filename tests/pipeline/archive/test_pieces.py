from pathlib import Path

import numpy as np
import pytest

from lumalift.pipeline.archive.folders.plan import plan_file
from lumalift.pipeline.archive.pieces.cutting import cut
from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.jobs.file import enhance_file
from lumalift.pipeline.media.read.demuxer import Entry
from support.batches import carry_out, in_pieces, settings
from support.clips import ffmpeg, footage, make_clip, opened, pictures, planes, tracks
from support.dav import make_dav

pytestmark = pytest.mark.usefixtures("folder")
OPEN_GOP = "-c:v libx265 -x265-params keyint=8:scenecut=0:b-adapt=0:log-level=none"
CLIPS = {
    "b-frames.mp4": "-g 7 -bf 3",
    "b-frames.mkv": "-g 7 -bf 3",
    "b-frames.avi": "-c:v libx264 -g 7 -bf 2 -c:a pcm_mulaw -ar 8000",
    "open-gop.mp4": OPEN_GOP,
    "open-gop.265": OPEN_GOP,
    "open-gop.ts": "-c:v mpeg2video -g 6 -bf 2",
    "program.mpg": "-c:v mpeg2video -q:v 1 -g 6 -bf 2 -r 25 -vf scale=320:240",
    "transport.ts": "-c:v libx264 -g 7",
    "raw.264": "-g 7",
    "g726.avi": "-c:v mjpeg -c:a g726 -ar 8000",
    "g726-long-groups.avi": "-c:v libx264 -g 10 -c:a g726 -ar 8000",
    "varying.mp4": "-g 5 -vf select=lt(mod(n\\,9)\\,5) -fps_mode vfr",
    "interlaced.ts": "-c:v libx264 -g 7 -flags +ildct -vf setfield=tff",
    "odd.webm": "-g 7 -vf scale=63:47 -deadline realtime",
    "deep.mkv": "-g 7 -pix_fmt yuv420p10le",
    "late-video.mkv": "-g 7 -vf setpts=PTS+0.3/TB -fps_mode passthrough",
}


def clip(name, seconds=8):
    return make_clip(name, CLIPS[name], seconds=seconds, sound=not name.endswith((".264", ".265")))


def contents(path):
    with opened(path) as container:
        others = [
            (p.stream_index, p.pts, bytes(p))
            for p in container.demux()
            if p.size and p.stream.type != "video"
        ]
    frames = pictures(path)
    return tracks(path), [frame.time for frame in frames], list(map(planes, frames)), sorted(others)


def check_like_one_pass(source, suffix=".mp4", length=1, fewest_pieces=3, **options):
    config = settings(**{"crf": 0} | options)
    whole = enhance_file(source, f"whole{suffix}", config)
    file = in_pieces(source, f"split{suffix}", config, length)
    assert len(file.findings.checksums) >= fewest_pieces
    assert (file.frames.read, file.frames.written) == (whole.frames_read, whole.frames_written)
    for ours, theirs in zip(contents(f"split{suffix}"), contents(f"whole{suffix}"), strict=True):
        assert ours == theirs
    assert not Path(".lumalift").exists()
    return file, whole


@pytest.mark.parametrize("name", CLIPS)
def test_pieces_give_the_frames_times_and_sound_of_one_pass(name):
    lossless = {"suffix": ".mkv", "codec": "ffv1"} if name == "deep.mkv" else {}
    file, whole = check_like_one_pass(clip(name), **lossless)
    assert sorted(file.warnings) == sorted(whole.warnings)


@pytest.mark.parametrize("name", ["b-frames.mp4", "transport.ts", "raw.264"])
@pytest.mark.parametrize("reading", [{"start": 1.75, "end": 7.05}, {"fps": 12}])
def test_with_a_range_or_another_rate(name, reading):
    check_like_one_pass(clip(name), input=reading)


def test_dahua_dav():
    check_like_one_pass(make_dav("in.dav", seconds=8))


def test_recordings_joined_end_to_end_with_other_clocks_and_sizes():
    parts = [
        make_clip(f"{size}.ts", "-c:v libx264 -g 7", seconds=4, size=size, sound=True)
        for size in ("64x48", "96x72")
    ]
    Path("in.ts").write_bytes(b"".join(path.read_bytes() for path in (*parts, parts[0])))
    file, _ = check_like_one_pass("in.ts")
    assert [sum(words in warning for warning in file.warnings) for words in ("restart", "size changes")] == [
        1,
        1,
    ]


def test_a_truncated_file_has_its_gap_told_once():
    data = clip("b-frames.mkv").read_bytes()
    Path("in.mkv").write_bytes(data[: len(data) * 4 // 5])
    file, whole = check_like_one_pass("in.mkv", ".mkv", codec="ffv1")
    assert (file.frames.lost, file.warnings) == (whole.frames_lost, list(whole.warnings))
    assert file.frames.lost > 5


@pytest.mark.parametrize(
    ("suffix", "codec"),
    [(".mp4", "h264"), (".mkv", "h264"), (".mov", "hevc"), (".webm", "vp9"), (".mp4", "av1")],
)
def test_every_codec_joins_into_a_file_that_another_program_plays(suffix, codec):
    source = clip("varying.mp4", seconds=6)
    in_pieces(source, f"out{suffix}", settings(codec=codec, speed="veryfast"))
    before, after = pictures(source), pictures(f"out{suffix}")
    assert [p.time for p in after] == pytest.approx([p.time for p in before], abs=0.03)
    for old, new in zip(before, after, strict=True):
        assert (
            np.abs(old.to_ndarray(format="gray") - new.to_ndarray(format="gray")[:48].astype(int)).mean() < 8
        )
    ffmpeg("-xerror", "-i", f"out{suffix}", "-f", "null", "-")


def test_pieces_that_do_not_meet_give_way_to_one_pass(monkeypatch, caplog):
    def one_frame_off(entries, *rest):
        return cut([entry._replace(time=entry.time + 0.1 * (entry.time > 3)) for entry in entries], *rest)

    monkeypatch.setattr("lumalift.pipeline.archive.pieces.cutting.cut", one_frame_off)
    file, _ = check_like_one_pass(clip("b-frames.mp4"), fewest_pieces=1)
    assert file.findings.checksums[0].bounds is None
    assert "do not meet" in caplog.text


@pytest.mark.parametrize("seed", range(8))
def test_damage_never_costs_more_frames_than_in_one_pass(seed):
    name = ("transport.ts", "raw.264", "b-frames.mkv", "b-frames.avi")[seed % 4]
    data, rng = bytearray(clip(name).read_bytes()), np.random.default_rng(seed)
    for start in rng.integers(len(data) // 4, len(data) - 400, 3):
        data[start : start + 400] = rng.bytes(400)
    Path(name).write_bytes(data)
    whole = enhance_file(name, "whole.mp4", settings(), threads=1)
    assert in_pieces(name, "split.mp4", settings()).frames.written == whole.frames_written
    assert len(pictures("split.mp4")) == whole.frames_written


def test_a_file_whose_second_half_was_never_written():
    data = bytearray(make_clip("in.mp4", "-g 7 -movflags +faststart", seconds=20).read_bytes())
    data[-len(data) // 2 :] = bytes(len(data) // 2)
    Path("in.mp4").write_bytes(data)
    check_like_one_pass("in.mp4", fewest_pieces=1)


def test_strict_fails_and_writes_nothing():
    data = clip("b-frames.mkv").read_bytes()
    Path("in.mkv").write_bytes(data[: len(data) * 4 // 5])
    plan = plan_file(Path("in.mkv"), Path("out.mp4"), settings(input={"strict": True}), overwrite=False)
    assert carry_out(plan, 1)[0].error.startswith("in.mkv is damaged at")
    assert not Path("out.mp4").exists()


def test_cuts_fall_on_keyframes_and_warm_up_from_an_earlier_one():
    entries = [Entry(time, time, 100 * time) for time in range(0, 100, 4)]
    pieces = cut(entries, 0, 99, 30, 6)
    assert [(p.keyframe and p.keyframe.time, p.warm_up, p.start, p.end) for p in pieces] == [
        (None, None, None, 32),
        (24, 26, 32, 64),
        (56, 58, 64, None),
    ]


def brightness(path):
    return np.array([np.frombuffer(planes(picture)[0], np.uint8).mean() for picture in pictures(path)])


@pytest.mark.parametrize("smoothing", [1, 3])
def test_no_step_in_brightness_while_the_light_changes(smoothing, monkeypatch):
    light = "geq=lum='16+(lum(X,Y)-16)*(0.25+0.15*sin(T))':cb=128:cr=128,noise=alls=3:allf=t"
    make_clip("in.mkv", f"-g 10 -crf 12 -vf {light}", seconds=30)
    config = load_config({"smoothing": smoothing, "output": {"codec": "ffv1"}})
    enhance_file("in.mkv", "whole.mkv", config)
    assert len(in_pieces("in.mkv", "split.mkv", config, 10).findings.checksums) == 3
    monkeypatch.setattr("lumalift.pipeline.archive.pieces.cutting.warm_up_seconds", lambda _: 0)
    in_pieces("in.mkv", "cold.mkv", config, 10)
    warm, cold = (
        np.abs(brightness(name) - brightness("whole.mkv")).max() for name in ("split.mkv", "cold.mkv")
    )
    assert warm < 0.5 < cold / 3


def test_real_footage_keeps_its_frames_and_sound():
    check_like_one_pass(*footage("night/dark_arid_Sit_10_3.mp4"))


def test_real_damage_is_counted_as_in_one_pass():
    (source,) = footage("damaged/raw_coastguard.264")
    whole = enhance_file(source, "whole.mp4", settings(), threads=1)
    file = in_pieces(source, "split.mp4", settings(), 3)
    assert (file.frames.repaired, file.warnings) == (whole.frames_repaired, list(whole.warnings))


@pytest.mark.parametrize("preset", ["auto", "best"])
def test_the_pieces_of_a_noisy_pan_join_unseen(preset):
    pan = "scale=256:96,crop=96:64:n:16,lutyuv=y=16+val/3,noise=alls=6:allf=t"
    make_clip("in.mkv", f"-g 10 -crf 12 -vf {pan}", seconds=16)
    config = load_config({"extends": preset, "output": {"codec": "ffv1"}})
    enhance_file("in.mkv", "whole.mkv", config)
    assert len(in_pieces("in.mkv", "split.mkv", config, 8).findings.checksums) == 2
    whole, split = (
        np.array([np.frombuffer(planes(picture)[0], np.uint8) for picture in pictures(path)], float)
        for path in ("whole.mkv", "split.mkv")
    )
    assert np.array_equal(split[:80], whole[:80])  # the first piece looked ahead beyond its end
    assert np.abs(split - whole).mean(1).max() < 0.2
