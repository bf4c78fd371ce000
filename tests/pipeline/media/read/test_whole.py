"""Files that look damaged and are whole, beside the damage that they resemble."""

import struct
from pathlib import Path

import numpy as np
import pytest

from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.read.demuxer import Demuxer
from lumalift.pipeline.media.read.files import open_source
from lumalift.pipeline.media.read.skim import Skim
from lumalift.pipeline.messages import ignore
from support.clips import ffmpeg, footage, make_clip, opened, run, times

pytestmark = pytest.mark.usefixtures("folder")

TS_PACKET = 188
HEVC = "-c:v hevc -x265-params log-level=none:pools=1"


def gaps(path):
    with open_source(path, warn=ignore) as source:
        count = sum(1 for _ in source.frames())
        return count, source.damage.gaps


def video_packets(path):
    with opened(path) as container:
        return [packet for packet in container.demux(video=0) if packet.size]


@pytest.mark.parametrize("offset", [0, 2, 5, 5000], ids=["restart", "straight on", "pause", "jump"])
@pytest.mark.parametrize(
    ("suffix", "codec"), [("ts", "-c:v h264"), ("ts", "-c:v mpeg2video"), ("ts", HEVC), ("m2ts", "-c:v h264")]
)
def test_joined_transport_streams_are_whole(suffix, codec, offset):
    make_clip(f"a.{suffix}", codec, seconds=2, rate=25, sound=True)
    make_clip(f"b.{suffix}", f"{codec} -output_ts_offset {offset}", seconds=2, rate=25, sound=True)
    Path("in.ts").write_bytes(Path(f"a.{suffix}").read_bytes() + Path(f"b.{suffix}").read_bytes())
    assert any(packet.is_corrupt for packet in video_packets("in.ts"))
    assert gaps("in.ts") == (100, [])


@pytest.mark.parametrize("lost", ["a packet", "a frame's last packet", "whole frames"])
def test_loss_just_before_a_keyframe_is_no_seam(lost):
    make_clip("a.ts", f"{HEVC}:keyint=25:open-gop=0:bframes=0:qp=4", seconds=4, rate=25, size="160x120")
    data, packets = Path("a.ts").read_bytes(), video_packets("a.ts")
    assert packets[50].is_keyframe
    tables = data.rindex(b"\x47\x40\x00", 0, packets[50].pos)
    end = max(at for at in range(0, tables, TS_PACKET) if data[at + 1 : at + 3] == b"\x01\x00") + TS_PACKET
    # The counter has 16 values, so the loss of a multiple of 16 packets does not show.
    earlier = next(p.pos for p in packets[26:] if data[p.pos + 3] & 15 != data[packets[50].pos + 3] & 15)
    start, end = {
        "a packet": (packets[49].pos + TS_PACKET, packets[49].pos + 2 * TS_PACKET),
        "a frame's last packet": (end - TS_PACKET, end),
        "whole frames": (earlier, end),
    }[lost]
    Path("in.ts").write_bytes(data[:start] + data[end:])
    assert gaps("in.ts")[1]


def element(identifier, *parts):
    body = b"".join(parts)
    return bytes.fromhex(identifier) + (1 << 56 | len(body)).to_bytes(8) + body


def test_laced_sound_beside_a_varying_rate_with_no_stated_length_is_whole():
    make_clip("a.avi", "-c:v mjpeg -pix_fmt yuvj420p")
    jpeg = bytes(video_packets("a.avi")[0])
    size = element("e0", element("b0", b"\x40"), element("ba", b"\x30"))
    video = element(
        "ae",
        element("d7", b"\1"),
        element("83", b"\1"),
        element("86", b"V_MJPEG"),
        element("23e383", (40_000_000).to_bytes(4)),
        size,
    )
    sound = element(
        "ae",
        element("d7", b"\2"),
        element("83", b"\2"),
        element("86", b"A_PCM/INT/LIT"),
        element("e1", element("b5", struct.pack(">f", 8000)), element("6264", b"\x10")),
    )
    stamps = [time for time in range(0, 2000, 40) if time % 400 != 200]
    blocks = [
        element("a3", b"\x81", time.to_bytes(2), b"\x80", jpeg)
        + element("a3", b"\x82", time.to_bytes(2), b"\x84\x03", bytes(640))  # four packets of one size
        for time in stamps
    ]
    info, cluster = element("1549a966", element("2ad7b1", (10**6).to_bytes(3))), element("e7", b"\0")
    segment = element(
        "18538067", info, element("1654ae6b", video, sound), element("1f43b675", cluster, *blocks)
    )
    Path("in.mkv").write_bytes(element("1a45dfa3", element("4282", b"matroska")) + segment)
    assert gaps("in.mkv") == (len(stamps), [])


def test_a_closing_index_is_no_damage_but_a_ruined_end_is():
    data = footage("faults/hx_ip_camera.265")[0].read_bytes()
    index = data.index(b"HXFI")

    def faults(content):
        Path("in.265").write_bytes(content)
        found = []
        demuxer = Demuxer("in.265")
        with demuxer.container:
            for _ in demuxer.packets(lambda: found.append(True)):
                pass
        return bool(found)

    assert not faults(data)
    assert faults(data[: index // 2] + bytes(index - index // 2) + data[index:])


def with_pulldown(data):
    """An MPEG-2 stream whose frames are flagged to show three fields and two in turn."""
    data, at, number = bytearray(data), 0, 0
    while (at := data.find(b"\0\0\1\xb5", at) + 4) > 3:
        if data[at] >> 4 == 1:
            data[at + 1] &= ~0x08  # the sequence is no longer progressive
        elif data[at] >> 4 == 8:
            data[at + 3] = data[at + 3] & ~0x82 | (0x82, 0x00, 0x02, 0x80)[number % 4]
            number += 1
    return bytes(data)


def test_soft_pulldown_keeps_its_length():
    make_clip("a.m2v", "-frames:v 48 -g 12", seconds=2, rate="30000/1001", size="64x64")
    Path("in.m2v").write_bytes(with_pulldown(Path("a.m2v").read_bytes()))
    run("in.m2v", "out.mp4", input={"strict": True})
    expected = np.cumsum([0, *[3, 2] * 24]) * 1001 / 60000
    assert times("out.mp4") == pytest.approx(expected[:-1], abs=0.001)
    with Skim("in.m2v", InputSettings(), ignore) as skim:
        assert [frame.time for frame in skim.frames()] == pytest.approx(expected[:-1])
    run("in.m2v", "told.mp4", input={"fps": 24})
    assert times("told.mp4") == pytest.approx(np.arange(48) / 24)


@pytest.mark.parametrize("name", ["in.m2v", "in.vob"])
@pytest.mark.parametrize(("flagged", "rate"), [(with_pulldown, b"F24000:1001"), (bytes, b"F30000:1001")])
def test_y4m_has_the_films_rate_only_with_soft_pulldown(name, flagged, rate):
    make_clip("a.m2v", "-frames:v 12", rate="30000/1001", size="64x64")
    Path("in.m2v").write_bytes(flagged(Path("a.m2v").read_bytes()))
    ffmpeg("-fflags", "+genpts", "-i", "in.m2v", "-c", "copy", "in.vob")
    assert run(name, "out.y4m").frames_written == 12
    assert rate in Path("out.y4m").read_bytes()[:60]
