"""What cameras and phones put beside the pictures is kept, or it is named."""

import os
import struct
import threading
from contextlib import closing
from datetime import UTC, datetime
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest

from lumalift.errors import LumaliftError
from lumalift.pipeline.archive.folders.ledger import Ledger
from lumalift.pipeline.archive.folders.plan import Action
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.jobs.file import enhance_file
from lumalift.pipeline.media.read.connection import Connection
from lumalift.pipeline.media.write.timecode import advanced
from support import cli
from support.batches import carry_out, in_pieces, planned, settings
from support.clips import ffmpeg, make_clip, opened, pictures, rgb, run, tracks, warned
from support.dav import make_dav
from support.mp4 import VIDEO_ENTRY, append_to, body_of, box

pytestmark = pytest.mark.usefixtures("folder")
CONTAINERS = ["mp4", "mov", "mkv", "webm"]
LOSSLESS = {"codec": "ffv1"}
LONG_AGO = 1_500_000_000 * 10**9


def tags(path):
    with opened(path) as container:
        found = container.streams.video[0].metadata | container.metadata
        return {key.lower(): value for key, value in found.items()}


def cropped_clip(name, width, height, x=0, y=0):
    make_clip("crop.mov", "-g 5", seconds=2)
    append_to("crop.mov", VIDEO_ENTRY, box("clap", struct.pack(">8i", width, 1, height, 1, x, 1, y, 1)))
    ffmpeg("-i", "crop.mov", "-c", "copy", name)
    return name


@pytest.mark.parametrize("source", ["in.mov", "in.mkv"])
@pytest.mark.parametrize(("x", "y"), [(0, 0), (-6, 4)])
def test_a_containers_crop_is_applied(source, x, y):
    run(cropped_clip(source, 40, 32, x, y), "out.mkv", output=LOSSLESS)
    shown, ours = (ffmpeg("-i", name, "-f", "rawvideo", "-") for name in (source, "out.mkv"))
    assert len(shown) == 20 * 40 * 32 * 3 // 2
    assert ours == shown


def test_a_crop_holds_through_a_split():
    in_pieces(cropped_clip("in.mkv", 40, 32), "out.mp4", settings())
    assert {(picture.width, picture.height) for picture in pictures("out.mp4")} == {(40, 32)}


@pytest.mark.parametrize("aperture", [(0, 1, 0, 1), (40, 0, 32, 0), (900, 1, 32, 1), (-4, 1, 32, 1)])
def test_an_impossible_crop_is_ignored(aperture):
    append_to(make_clip("in.mov"), VIDEO_ENTRY, box("clap", struct.pack(">8i", *aperture, 0, 1, 0, 1)))
    run("in.mov", "out.mp4")
    assert pictures("out.mp4")[0].width == 64


def avchd_clip(*packs):
    """Each keyframe gets the packs, with the time moved on to its second."""
    raw = make_clip("raw.ts", "-c:v libx264 -bf 0 -g 10", seconds=3)
    with opened(raw) as source, av.open("in.mts", "w", format="mpegts") as output:
        stream = output.add_stream_from_template(source.streams[0])
        for number, packet in enumerate(packet for packet in source.demux() if packet.size):
            data = bytes(packet)
            if packet.is_keyframe:
                notes = bytes.fromhex(f"1924222400{''.join(packs)}".replace("2400", f"240{number // 10}", 1))
                notes = (
                    bytes.fromhex("17ee8c60f84d11d98cd60800200c9a66") + b"MDPM%c" % (len(packs) + 1) + notes
                )
                message = b"\0\0\1\6\5%c" % len(notes) + notes.replace(b"\0\0", b"\0\0\3") + b"\x80"
                data = data.replace(b"\0\0\1\x65", message + b"\0\0\1\x65", 1)
            copy = av.Packet(data)
            copy.pts, copy.dts, copy.time_base, copy.stream = packet.pts, packet.dts, packet.time_base, stream
            copy.is_keyframe = packet.is_keyframe
            output.mux(copy)
    return "in.mts"


@pytest.mark.parametrize(("suffix", "start"), [("mp4", None), ("mkv", None), ("mov", 2)])
def test_avchd_recording_time_and_place(suffix, start):
    place = "b153000000 b200210001 b3001e0001 b400240001 b545000000 b600970001 b7000f0001 b800120001"
    result = run(avchd_clip("1827201904", *place.split()), f"out.{suffix}", input={"start": start})
    found = tags(f"out.{suffix}")
    assert found["date"] == "2019-04-24T22:24:00-03:30"
    assert found["creation_time"].startswith("2019-04-25T01:54:00")
    assert found["location"] == "-33.51000+151.25500/"
    assert warned(result, "camcorder's notes")


def test_a_camcorder_whose_clock_was_never_set():
    run(avchd_clip("18ffffffff"), "out.mp4")
    assert "creation_time" not in tags("out.mp4")


def test_dav_recording_time():
    make_dav("in.dav", 3)
    run("in.dav", "out.mp4")
    in_pieces("in.dav", "split.mp4", settings())
    for found in map(tags, ["out.mp4", "split.mp4"]):
        assert found["date"] == "2024-01-01T00:00:00"
        assert datetime.fromisoformat(found["creation_time"]) == datetime(2024, 1, 1).astimezone(UTC)


def test_dv_recording_time():
    make_clip("in.dv", "-metadata creation_time=1999-12-31T23:58:57Z", size="720x576", rate=25, seconds=0.1)
    run("in.dv", "out.mp4")
    assert tags("out.mp4")["date"] == "1999-12-31T23:58:57"


@pytest.mark.parametrize(
    ("source", "target"),
    [("in.mp4", "out.mkv"), ("in.mp4", "out.y4m"), ("in.mp4", "out%d.png"), ("in.png", "out.jpg")],
)
def test_outputs_take_the_inputs_modification_time(source, target, folder):
    os.utime(make_clip(source, "-pix_fmt rgb24 -frames:v 1" if ".png" in source else ""), ns=(0, LONG_AGO))
    run(source, target)
    assert {path.stat().st_mtime_ns for path in folder.glob("out*")} == {LONG_AGO}


@pytest.mark.parametrize("split", [None, 1])
def test_a_folders_outputs_are_dated_and_a_rerun_skips_them(split):
    Path("in").mkdir()
    os.utime(make_clip("in/a.mp4", "-g 5", seconds=3), ns=(0, LONG_AGO))
    carry_out(planned("in"), split)
    assert Path("out/a.mp4").stat().st_mtime_ns == LONG_AGO
    assert [item.action for item in planned("in").items] == [Action.SKIP]


def test_an_old_output_of_the_same_size_never_passes_for_the_new_one():
    Path("in").mkdir()
    make_clip("in/a.mp4")
    carry_out(planned("in"))
    ledger = Ledger(Path("out/a.mp4"))
    record = ledger.read()
    new = record.file.output.model_copy(update={"sha256": "0" * 64})
    record = record.model_copy(update={"file": record.file.model_copy(update={"output": new})})
    with pytest.raises(FileNotFoundError):  # as if killed between the record and the file
        ledger.publish(Path("never"), record)
    assert [item.action for item in planned("in", overwrite=True).items] == [Action.REPLACE]


PLACE = box("©xyz", b"\0\x12\x15\xc7+10.0000+020.0000/")
CAPTURE_RATE = box("data", struct.pack(">IIf", 23, 0, 240))
XMP = box("uuid", bytes.fromhex("be7acfcb97a942e89c71999491e3afac"), b"<x:xmpmeta/>")


@pytest.fixture
def phone_clip():
    path = make_clip("in.mp4", "-g 5 -metadata creation_time=2020-01-02T03:04:05Z", seconds=2, sound=True)
    keys = box("keys", struct.pack(">II", 0, 1), box("mdta", b"com.android.capture.fps"))
    values = box("ilst", box("\0\0\0\1", CAPTURE_RATE))
    append_to(path, "moov/udta", PLACE + box("LENS", b"HD9.01"))
    append_to(path, "moov", box("meta", box("hdlr", bytes(8), b"mdta", bytes(13)), keys, values))
    path.write_bytes(path.read_bytes() + XMP)
    return path


@pytest.mark.parametrize("target", ["out.mp4", "out.mov", "split.mp4"])
def test_a_phones_tags_stay_where_phones_look(phone_clip, target):
    result = in_pieces(phone_clip, target, settings()) if "split" in target else run(phone_clip, target)
    assert not result.warnings
    for path in ("moov/udta/©xyz", "moov/udta/LENS", "moov/meta", "uuid"):
        assert body_of(target, path) == body_of(phone_clip, path)
    assert tags(target)["creation_time"].startswith("2020-01-02T03:04:05")
    assert b"name" not in body_of(target, "moov/trak/udta")
    data = Path(target).read_bytes()
    assert data.index(b"moov") < data.index(b"mdat")


def test_a_location_comes_back_from_matroska(phone_clip):
    result = run(phone_clip, "out.mkv")
    assert warned(result, "XMP") and warned(result, "camera's or editor's own notes")
    run("out.mkv", "back.mp4")
    assert body_of("back.mp4", "moov/udta/©xyz") == PLACE[8:]
    assert float(tags("back.mp4")["com.android.capture.fps"]) == 240


@pytest.mark.parametrize("target", ["out.y4m", "out%d.png"])
def test_bare_frames_name_the_date_and_the_place(phone_clip, target):
    result = run(phone_clip, target)
    assert warned(result, "recording date") and warned(result, "location")


def test_broken_notes_never_stop_a_job(phone_clip):
    data, random = phone_clip.read_bytes(), np.random.default_rng(13)
    finished = 0
    for trial in range(40):
        broken = bytearray(data)
        broken[random.integers(data.rindex(b"udta") - 4, len(data))] = random.integers(256)
        phone_clip.write_bytes(broken)
        try:
            enhance_file(phone_clip, f"{trial}.mp4", settings(input={"end": 0.2}))
        except LumaliftError:  # FFmpeg refuses some headers
            continue
        assert len(ffmpeg("-i", f"{trial}.mp4", "-f", "rawvideo", "-")) == 2 * 64 * 48 * 3 // 2
        finished += 1
    assert finished > 20


@pytest.mark.parametrize(
    ("suffix", "rate", "first", "start", "expected"),
    [
        ("mov", 25, "01:00:00:00", None, "01:00:00:00"),
        ("mov", 25, "01:00:00:00", 1, "01:00:01:00"),
        ("mkv", 25, "23:59:59:20", 1, "00:00:00:20"),
        ("mp4", "30000/1001", "00:00:59;00", 1, "00:01:00;02"),
        ("mov", "30000/1001", "00:09:59;00", 1, "00:10:00;00"),
    ],
)
def test_the_timecode_follows_the_start(suffix, rate, first, start, expected):
    make_clip("in.mov", f"-timecode {first}", rate=rate, seconds=2)
    assert not run("in.mov", f"out.{suffix}", input={"start": start}).warnings
    assert tags(f"out.{suffix}")["timecode"] == expected


@pytest.mark.parametrize("per_second", [30, 60])
def test_drop_frame_labels_count_as_the_standard_says(per_second):
    labels = [
        f"00:{minute:02}:{second:02};{frame:02}"
        for minute in range(12)
        for second in range(60)
        for frame in range(per_second)
        if second or minute % 10 == 0 or frame >= per_second // 15
    ]
    rate = Fraction(per_second * 1000, 1001)
    assert [advanced(labels[0], frames, rate) for frames in range(len(labels))] == labels
    assert [advanced(label, 1, rate) for label in labels[:-1]] == labels[1:]


def test_a_timecode_that_does_not_fit_the_rate_is_named():
    make_clip("in.mov", "-timecode 00:00:59;00", rate="30000/1001")
    assert warned(run("in.mov", "out.mov", input={"fps": 25}), "timecode")


def with_data_track(kind):
    with opened(make_clip("plain.mp4", "-g 5", seconds=3)) as source, av.open("in.mp4", "w") as output:
        video = output.add_stream_from_template(source.streams[0])
        data = output.add_data_stream("bin_data")
        data.time_base = Fraction(1, 1000)
        for packet in source.demux():
            if packet.size:
                packet.stream = video
                output.mux(packet)
        for second in range(3):
            packet = av.Packet(b"DEVC%d" % second)
            packet.pts = packet.dts = second * 1000
            packet.duration, packet.time_base, packet.stream = 1000, Fraction(1, 1000), data
            output.mux(packet)
    Path("in.mp4").write_bytes(Path("in.mp4").read_bytes().replace(b"gpmd", kind))
    return "in.mp4"


def telemetry(path):
    assert b"gpmd" in Path(path).read_bytes()
    with opened(path) as container:
        packets = container.demux(container.streams.data[0])
        return [(packet.pts * packet.time_base, bytes(packet)) for packet in packets if packet.size]


def test_gopro_telemetry_is_copied_or_named():
    source = with_data_track(b"gpmd")
    assert not run(source, "out.mp4").warnings
    assert not in_pieces(source, "split.mp4", settings()).warnings
    assert telemetry("out.mp4") == telemetry("split.mp4") == telemetry(source)
    assert not run(source, "cut.mov", input={"start": 1}).warnings
    assert telemetry("cut.mov") == [(0, b"DEVC1"), (1, b"DEVC2")]
    assert warned(run(source, "out.mkv"), "GoPro's telemetry")


@pytest.mark.parametrize(("kind", "words"), [(b"rtmd", "Sony's"), (b"camm", "GPS"), (b"abcd", "own data")])
def test_other_data_tracks_are_named_plainly(kind, words):
    result = run(with_data_track(kind), "out.mov")
    assert warned(result, words) and not warned(result, "bin_data")
    assert tracks("out.mov") == [("video", "h264")]


def test_a_second_location_is_named():
    append_to(make_clip("in.mp4"), "moov/udta", PLACE)
    append_to(
        "in.mp4", "moov/udta/meta/ilst", box("©xyz", box("data", struct.pack(">II", 1, 0), b"+1.0+2.0/"))
    )
    assert warned(run("in.mp4", "out.mp4"), "two locations")


def test_a_dashcams_gps_log_is_named():
    append_to(make_clip("in.mp4"), "moov", box("gps ", bytes(16)))
    assert warned(run("in.mp4", "out.mp4"), "GPS log")


def all_round(name, stereo_mode=1, kind="equi"):
    pose = box("prhd", struct.pack(">4i", 0, 90 << 16, 0, 0))
    projection = box("sv3d", box("svhd", bytes(5)), box("proj", pose, box(kind, bytes(20))))
    append_to(make_clip("in.mp4"), VIDEO_ENTRY, box("st3d", bytes(4), bytes([stereo_mode])) + projection)
    if name != "in.mp4":
        ffmpeg("-i", "in.mp4", "-c", "copy", name)
    return name


def layout(path):
    data = {kind.name: bytes(value) for kind, value in pictures(path)[0].side_data.items()}
    with opened(path) as container:
        return data.get("SPHERICAL"), data.get("STEREO3D"), container.streams[0].sample_aspect_ratio


@pytest.mark.parametrize("suffix", CONTAINERS)
@pytest.mark.parametrize(("source", "stereo_mode"), [("in.mp4", 1), ("in.mkv", 2)])
def test_360_degree_and_stereo_tags_are_kept(source, stereo_mode, suffix):
    assert not run(all_round(source, stereo_mode), f"out.{suffix}").warnings
    assert all(layout(source))
    assert layout(f"out.{suffix}") == layout(source)
    assert "title" not in tags(f"out.{suffix}")


def test_360_degree_tags_are_named_where_they_cannot_hold():
    source = all_round("in.mp4", stereo_mode=0)
    cut = run(source, "part.mp4", stages=[{"crop": {"rect": [0, 0, 32, 32]}}])
    for result in (cut, run(source, "out.y4m")):
        assert warned(result, "360-degree") and not warned(result, "stereo")
    assert layout("part.mp4")[0] is None


def test_an_anaglyph_is_marked_or_named():
    make_clip("in.mkv", "-metadata:s:v stereo_mode=anaglyph_cyan_red")
    assert not run("in.mkv", "out.mkv").warnings
    assert tags("out.mkv")["stereo_mode"] == "anaglyph_cyan_red"
    assert warned(run("in.mkv", "out.mp4"), "stereo")


def test_a_projection_that_ffmpeg_does_not_know():
    source = all_round("in.mp4", kind="mshp")
    assert not run(source, "out.mp4").warnings
    assert body_of("out.mp4", f"{VIDEO_ENTRY}/sv3d") == body_of(source, f"{VIDEO_ENTRY}/sv3d")
    assert warned(run(source, "out.mkv"), "360-degree")


@pytest.mark.parametrize("suffix", ["mp4", "mkv"])
def test_a_tracks_title_is_kept_beside_added_tags(suffix):
    make_clip("in.mp4", "-metadata:s:v title=Gate -metadata location=+10.0+020.0/ -vf setsar=2")
    run("in.mp4", f"out.{suffix}")
    assert "Gate" in map(tags(f"out.{suffix}").get, ("name", "title"))


@pytest.fixture
def two_cameras():
    second = "-filter_complex [0]split[a][b];[b]negate,scale=96:64[c] -map [a] -map [c] -g 5"
    return make_clip("in.mp4", second, seconds=4)


@pytest.mark.parametrize("start", [None, 3])
def test_the_second_camera_can_be_chosen(two_cameras, start):
    assert warned(run(two_cameras, "first.mp4"), '"video_track": 2')
    result = run(two_cameras, "second.mkv", input={"video_track": 2, "start": start}, output=LOSSLESS)
    assert warned(result, '"video_track": 1')
    ffmpeg("-i", two_cameras, "-map", "0:v:1", "-c", "copy", "truth.mp4")
    assert np.array_equal(rgb(pictures("second.mkv")[0]), rgb(pictures("truth.mp4")[10 * (start or 0)]))
    with pytest.raises(LumaliftError, match="only 2 video tracks"):
        run(two_cameras, "third.mp4", input={"video_track": 3})


def test_the_second_camera_of_a_stream_can_be_chosen(two_cameras):
    connection = Connection(opened(two_cameras), "the stream", InputSettings(video_track=2), 0)
    with closing(connection), closing(connection.packets(threading.Event())) as packets:
        assert next(frame for packet in packets for frame in connection.decode(packet)).width == 96
    with pytest.raises(LumaliftError, match="only 2 video tracks"):
        Connection(opened(two_cameras), "the stream", InputSettings(video_track=3), 0)


def test_the_chosen_camera_holds_through_split_and_verify(two_cameras):
    flags = "-s gamma --speed ultrafast --video-track 2 --split 1 --jobs 1 --report report.json"
    cli.run("enhance", two_cameras, "-o", "out.mp4", *flags.split())
    assert [picture.width for picture in pictures("out.mp4")] == [96] * 40
    cli.run("verify", "report.json")
