"""Files as recorders write them."""

import socket
from pathlib import Path

import numpy as np
import pytest

from lumalift.errors import LumaliftError
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.read.files import open_source
from support.clips import beeps, footage, make_clip, opened, pictures, planes, rgb, run, times, warned
from support.dav import make_dav

pytestmark = pytest.mark.usefixtures("folder")

KINDS = {
    "in.mp4": "-movflags faststart",
    "in.mkv": "-c:a aac -cluster_time_limit 400",
    "in.ts": "-c:v h264 -c:a aac",
    "in.avi": "-c:v mjpeg -pix_fmt yuvj420p -c:a pcm_alaw -ar 8000",
    "in.mpg": "-c:v mpeg2video -bf 2",
    "b-frames.avi": "-c:v h264 -c:a mp3",
    "in.wmv": "",
    "in.flv": "-c:v h264 -c:a aac",
    "in.264": "-an",
    "in.y4m": "-an",
}


def recording(name, seconds=4):
    return make_clip(name, f"{KINDS[name]} -g 10", sound=True, seconds=seconds, rate=25)


def read(path, **settings):
    with open_source(path, InputSettings(**settings)) as source:
        return list(source.frames())


def joined(name, *parts):
    Path(name).write_bytes(b"".join(Path(part).read_bytes() for part in parts))
    return name


@pytest.mark.parametrize("name", KINDS)
def test_whole_files_raise_no_alarm(name):
    result = run(recording(name), "out.mp4", input={"strict": True})
    assert (result.frames_written, result.frames_lost, result.gaps) == (100, 0, ())
    assert result.frames_repaired <= (name == "in.mpg")  # FFmpeg gives a frame there its neighbour's stamp
    assert np.diff(times("out.mp4")) == pytest.approx(0.04)


@pytest.mark.parametrize("name", KINDS)
def test_reading_between_two_times(name):
    everything = read(recording(name))
    part = read(name, start=2.48, end=3)
    assert [frame.time for frame in part] == pytest.approx([frame.time for frame in everything[62:75]])
    assert all(np.array_equal(a.planes[0], b.planes[0]) for a, b in zip(part, everything[62:75], strict=True))
    with pytest.raises(LumaliftError, match=r"nearest is at 0:03\.96"):
        read(name, start=60)


@pytest.mark.parametrize(
    ("name", "options"), [("in.264", ""), ("in.265", "-x265-params log-level=none:pools=1")]
)
def test_raw_streams_take_their_rate_from_the_stream_or_the_flag(name, options):
    make_clip(name, options, rate=12)
    assert run(name, "own.mp4").warnings == ()
    assert times("own.mp4") == pytest.approx(np.arange(12) / 12)
    run(name, "told.mp4", input={"fps": "30000/1001"})
    assert times("told.mp4") == pytest.approx(np.arange(12) * 1001 / 30000)


def test_a_guessed_rate_is_named():
    make_clip("in.mjpeg", "-pix_fmt yuvj420p")
    result = run("in.mjpeg", "out.mp4")
    assert result.frames_written == 10
    assert warned(result, "input.fps")


@pytest.mark.parametrize("muxer", ["mpeg", "mpegts"])
def test_other_formats_under_an_mp4_name(muxer):
    make_clip("in.mp4", f"-c:v h264 -f {muxer}", sound=True, rate=25)
    assert run("in.mp4", "out.mp4").frames_written == 25
    assert beeps("out.mp4") == pytest.approx([0.4], abs=0.03)


def test_dahua_dav():
    make_dav("in.dav", seconds=2)
    run("in.dav", "out.mp4", input={"strict": True})
    assert times("out.mp4") == pytest.approx(np.arange(20) / 10, abs=0.002)
    assert sum(sound.samples for sound in opened("out.mp4").decode(audio=0)) == pytest.approx(16000, abs=2048)


@pytest.mark.parametrize("offset", [0, 5000], ids=["restart", "jump"])
@pytest.mark.parametrize("suffix", ["mp4", "webm"], ids=["copied", "converted"])
def test_sound_follows_the_picture_across_a_change_of_clock(offset, suffix):
    make_clip("a.ts", "-c:v h264 -af atrim=end=1.7", sound=True, seconds=2)
    make_clip("b.ts", f"-c:v h264 -output_ts_offset {offset}", sound=True, seconds=2)
    result = run(joined("in.ts", "a.ts", "b.ts"), f"out.{suffix}", input={"strict": True})
    assert np.diff(times(f"out.{suffix}")) == pytest.approx([0.1] * 39, abs=0.002)
    assert beeps(f"out.{suffix}") == pytest.approx([0.4, 1.4, 2.4, 3.4], abs=0.04)
    assert warned(result, "jump or restart in 1 place, first at 0:02.00")
    assert [frame.time for frame in read("in.ts", start=3.5)] == pytest.approx([3.5, 3.6, 3.7, 3.8, 3.9])


def test_a_long_pause_in_an_indexed_file_is_kept():
    make_clip("in.mkv", "-vf setpts=PTS+gte(N\\,5)*60/TB -fps_mode passthrough")
    assert run("in.mkv", "out.mp4", input={"strict": True}).warnings == ()
    assert times("out.mp4") == pytest.approx(times("in.mkv"))


def test_a_browser_recording_with_repeated_stamps_and_no_length():
    make_clip("in.webm", "-c:v libvpx -bsf:v setts=ts=trunc(N/2)*200 -live 1")
    result = run("in.webm", "out.mkv")
    assert result.frames_repaired == 5
    assert times("out.mkv") == pytest.approx(times("in.webm"), abs=0.002)


@pytest.mark.parametrize("suffix", ["mp4", "y4m"])
def test_size_and_format_may_change(suffix):
    make_clip("a.264")
    make_clip("b.264", "-pix_fmt yuv444p10le", size="128x96")
    make_clip("c.264", size="32x48")
    result = run(joined("in.264", "a.264", "b.264", "c.264"), f"out.{suffix}", stages=["pae"])
    written = pictures(f"out.{suffix}")
    assert [(picture.width, picture.height) for picture in written] == [(64, 48)] * 30
    assert rgb(written[25])[:, :12].mean() < 5 < rgb(written[25])[:, 20:44].mean()
    assert warned(result, "size changes to 128x96 at 0:01.00")


def test_a_wrong_range_flag_can_be_corrected():
    make_clip("in.mp4")
    run("in.mp4", "out.mkv", input={"range": "full"}, output={"codec": "ffv1"})
    written = pictures("out.mkv")[0]
    assert (written.color_range, planes(written)) == (2, planes(pictures("in.mp4")[0]))


@pytest.mark.parametrize(
    ("flags", "mode", "combed"),
    [("-flags +ildct", "auto", False), ("-flags +ildct", "off", True), ("", "auto", True), ("", "on", False)],
)
def test_deinterlacing_gives_one_frame_per_frame(flags, mode, combed):
    fields = "geq=lum=if(lt(mod(X+N*8\\,32)\\,16)\\,40\\,200):cb=128:cr=128,tinterlace=interleave_top"
    make_clip(
        "in.mp4", f"-vf format=yuv420p,{fields}{'' if flags else ',setfield=prog'} -crf 5 {flags}", rate=20
    )
    run("in.mp4", "out.mp4", input={"deinterlace": mode})
    assert times("out.mp4") == pytest.approx(times("in.mp4"))
    assert (abs(np.diff(rgb(pictures("out.mp4")[4]), axis=0)).mean() > 30) == combed


@pytest.mark.parametrize("name", ["two words", "12:30:00", "http:x", "100%d", "é夜", "-dash", "x" * 246])
def test_awkward_names(name):
    make_clip(f"{name}.mp4")
    assert run(f"{name}.mp4", f"{name}.out.mp4").frames_written == 10


@pytest.mark.parametrize("name", ["in.mp4", "in.mkv", "in.ts", "in.avi", "in.y4m"])
@pytest.mark.parametrize("threads", [1, 3, 8])
def test_a_truncated_file_yields_every_frame_that_decodes(name, threads):
    path = recording(name)
    with opened(name) as container:
        last = [packet for packet in container.demux(video=0) if packet.size][63]
    path.write_bytes(path.read_bytes()[: last.pos + last.size // 2 + 1])
    result = run(name, "out.mp4", threads=threads)
    assert result.frames_written == len(pictures(name))
    assert warned(result, "cut short or damaged at 0:02.")
    if name not in ("in.ts", "in.y4m"):  # these do not say how long they were
        assert result.frames_lost == pytest.approx(100 - result.frames_written, abs=3)
    with pytest.raises(LumaliftError, match=r"leave out the config's input\.strict"):
        run(name, "strict.mp4", input={"strict": True})
    assert not Path("strict.mp4").exists()


@pytest.mark.parametrize("name", ["in.mp4", "in.mkv", "in.ts"])
def test_damage_in_the_middle_is_located(name):
    path = recording(name)
    with opened(name) as container:
        packets = [packet for packet in container.demux(video=0) if packet.size]
    data, start, end = path.read_bytes(), packets[52].pos, packets[57].pos
    path.write_bytes(data[:start] + bytes(end - start) + data[end:])
    result = run(name, "out.mp4")
    assert result.frames_written == len(pictures(name)) < 100
    assert result.frames_lost == pytest.approx(100 - result.frames_written, abs=2)
    ((first, last),) = result.gaps
    assert 1.6 < first < last < 2.9
    assert times("out.mp4")[-1] - times("out.mp4")[0] == pytest.approx(3.96, abs=0.002)
    assert run(name, "before.mp4", input={"end": 1, "strict": True}).gaps == ()


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "webm"])
def test_damaged_sound_costs_only_its_own_packets(suffix):
    path = recording("in.ts", seconds=2)
    with opened(path) as container:
        first = bytes(next(container.demux(audio=0)))[:16]
    path.write_bytes(path.read_bytes().replace(first, first[:3] + b"\0" + first[4:7] + b"\xaa" * 9, 1))
    result = run(path, f"out.{suffix}")
    assert warned(result, "1 damaged packet")
    assert beeps(f"out.{suffix}") == pytest.approx([0.4, 1.4], abs=0.03)


def test_real_damaged_footage():
    for path in footage("damaged/*"):
        result = run(path, "out.mp4", overwrite=True)
        assert result.frames_written >= len(pictures(path))
        assert result.gaps


@pytest.mark.parametrize("name", KINDS)
def test_seeded_truncations_and_byte_flips_give_a_result_or_one_line(name):
    whole = recording(name, seconds=1).read_bytes()
    random = np.random.default_rng(6)
    for _ in range(16):
        data = np.frombuffer(whole, np.uint8).copy()
        reach = len(data) if random.random() < 0.7 else 2000
        data[random.integers(0, reach, random.choice([1, 8, 60]))] = random.integers(0, 256)
        Path(name).write_bytes(data[: random.integers(len(data))] if random.random() < 0.4 else data)
        try:
            run(name, random.choice(["out.mp4", "out.mkv"]), overwrite=True)
        except LumaliftError as error:
            assert name in str(error)
            assert "\n" not in str(error)


def test_an_mp4_with_no_index_is_explained():
    path = make_clip("in.mp4")
    path.write_bytes(path.read_bytes().partition(b"moov")[0][:-4])
    with pytest.raises(LumaliftError, match="no usable index"):
        read(path)


@pytest.mark.parametrize("side", [9000, 60000])
def test_huge_frames_are_refused_from_the_header(side):
    Path("in.y4m").write_text(f"YUV4MPEG2 W{side} H{side} F25:1 C420\nFRAME\n")
    with pytest.raises(LumaliftError, match=r"limit of 67 megapixels|header"):
        read("in.y4m")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("in.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nhttp://{0}/a.ts\n#EXT-X-ENDLIST\n"),
        ("in.mp4", "ffconcat version 1.0\nfile http://{0}/a.ts\n"),
        ("http://{0}/a.mp4", None),
    ],
)
def test_a_local_input_never_opens_the_network(name, text):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"127.0.0.1:{server.getsockname()[1]}"
        if text:
            Path(name).write_text(text.format(address))
        with pytest.raises(LumaliftError, match="network"):
            read(name.format(address))
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
