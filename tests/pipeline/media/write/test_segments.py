"""A recording, fed by hand so that nothing depends on the machine's speed."""

import errno
import io
from dataclasses import replace
from pathlib import Path

import av
import numpy as np
import pytest

from lumalift.errors import LumaliftError
from lumalift.pipeline.io_settings import OutputSettings
from lumalift.pipeline.media.read.files import open_source
from lumalift.pipeline.media.source import Packet
from lumalift.pipeline.media.tracks import Tracks
from lumalift.pipeline.media.write.segments import Folder, Recording
from lumalift.stages.frame import Frame
from support.clips import beeps, make_clip, opened, pictures, planes, times, tracks
from support.live import readable_frames

LOSSLESS = OutputSettings(crf=0, speed="ultrafast")


class Script:
    """A file's frames and sound, delivered when the test says."""

    def __init__(self, path):
        with open_source(path, side_tracks=True) as source:
            self.info = replace(source.info, tracks=Tracks(others=source.info.tracks.first_sound()))
            items = [item.copy() if isinstance(item, Packet) else item for item in source.read()]
        self.frames = [replace(item, duration=None) for item in items if isinstance(item, Frame)]
        self.sound = [item for item in items if isinstance(item, Packet)]

    def play(self, recording, sound_delay=0.0, part=slice(None)):
        recording.open(self.frames[0].format, self.info)
        for frame in self.frames[part]:
            while self.sound and self.sound[0].time + sound_delay <= frame.time + 0.1:
                recording.carry(self.sound.pop(0))
            recording.write(frame)


def recording_to(files, settings=LOSSLESS, segment=None):
    return Recording(Folder(Path("out"), files.append), settings, segment, lambda _: None)


def record(live, sound_delay=0.0, segment=None):
    files = []
    with recording_to(files, segment=segment) as recording:
        live.play(recording, sound_delay)
    return files


def sound_packets(path):
    with opened(path) as container:
        return [bytes(packet) for packet in container.demux(audio=0) if packet.size]


@pytest.mark.parametrize("sound_delay", [-0.7, 0, 0.7])
def test_segments_hold_every_frame_and_sound_packet_once(folder, sound_delay):
    make_clip("a.mp4", seconds=5, sound=True)
    files = record(Script("a.mp4"), sound_delay=sound_delay, segment=2)
    assert [len(pictures(file)) for file in files] == [20, 20, 10]
    assert files == sorted(Path("out").iterdir())
    assert [planes(p) for file in files for p in pictures(file)] == [planes(p) for p in pictures("a.mp4")]
    kept = [packet for file in files for packet in sound_packets(file)]
    assert len(kept) >= 4.2 * 48000 / 1024
    whole = sound_packets("a.mp4")
    assert kept in (whole[: len(kept)], whole[1:][: len(kept)])  # the first is the encoder's lead-in


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mov", "-c:a pcm_mulaw -ar 8000"),
        ("a.mov", "-c:a pcm_alaw -ar 8000"),
        ("a.ts", "-c:a aac -c:v h264"),
    ],
)
def test_converted_sound_stays_with_the_picture(folder, name, options):
    files = record(Script(make_clip(name, options, seconds=4, sound=True)), segment=2)
    for file in files:
        assert tracks(file) == [("video", "h264"), ("audio", "aac")]
        assert times(file) == pytest.approx(np.arange(20) / 10)
        assert beeps(file) == pytest.approx([0.4, 1.4], abs=0.02)


def test_boundaries_do_not_drift(folder):
    files = record(Script(make_clip("a.mp4", seconds=5)), segment=0.25)
    assert [len(pictures(file)) for file in files] == [3, 2] * 10


@pytest.mark.parametrize("codec", ["h264", "hevc", "vp9", "av1"])
def test_an_open_file_plays_almost_to_its_end_though_the_sound_has_stopped(folder, codec):
    live = Script(make_clip("a.mp4", seconds=4, sound=True))
    live.sound.clear()
    with recording_to([], OutputSettings(codec=codec)) as recording:
        live.play(recording)
        (path,) = Path("out").iterdir()
        assert readable_frames(path) >= 30
    assert len(pictures(path)) == recording.frames == 40
    with opened(path) as container:
        assert container.streams.video[0].frames == 40  # only an ordinary MP4 tells


def test_a_new_size_begins_a_new_file(folder):
    live = Script(make_clip("a.mp4"))
    live.frames += [replace(f, time=f.time + 1) for f in Script(make_clip("b.mp4", size="32x32")).frames]
    assert [[p.width for p in pictures(file)] for file in record(live)] == [[64] * 10, [32] * 10]


def test_a_reconnect_begins_a_new_file_at_its_first_frame_though_times_are_rounded(folder):
    live = Script(make_clip("a.mp4"))
    files = []
    with recording_to(files) as recording:
        live.play(recording, part=slice(5))
        recording.pause()
        live.info = replace(live.info, zero=0.500004)
        live.play(recording, part=slice(5, None))
    assert [len(pictures(file)) for file in files] == [5, 5]


def test_the_file_is_finished_while_the_camera_is_away(folder):
    live, files = Script(make_clip("a.mp4")), []
    with recording_to(files) as recording:
        live.play(recording)
        recording.pause()
        assert len(pictures(files[0])) == 10


def test_a_disk_that_fills_at_any_point_leaves_a_whole_file(folder, monkeypatch):
    live = Script(make_clip("a.mp4", seconds=2))
    size, real_open, counts = record(live)[0].stat().st_size, Path.open, []

    class Filling(io.FileIO):
        def write(self, data):
            if self.tell() >= room:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data[: room - self.tell()])

    monkeypatch.setattr(
        Path,
        "open",
        lambda path, mode="r", **more: Filling(path, mode) if mode == "xb" else real_open(path, mode, **more),
    )
    for room in (0, 500, *range(1000, size, size // 12), size - 300, size - 1):  # noqa: B007
        for old in Path("out").iterdir():
            old.unlink()
        with pytest.raises(LumaliftError, match="the disk is full"):
            record(live)
        counts.append(0)
        for file in Path("out").iterdir():
            with av.open(file) as container:
                found = [planes(picture) for picture in container.decode(video=0)]
            assert found and found == [planes(p) for p in pictures("a.mp4")][: len(found)]
            counts[-1] = len(found)
    assert counts == sorted(counts) and counts[0] == 0 and counts[-1] >= 15
