"""Dahua's container, which FFmpeg reads but does not write."""

import struct
from pathlib import Path

from support.clips import ffmpeg, make_clip, opened


def make_dav(path, seconds):
    """Each chunk has a date in whole seconds and a 16-bit count of milliseconds, which wraps."""
    video_path = make_clip(f"{path}.264", "-bf 0 -g 5", seconds=seconds)
    tone = ffmpeg("-f", "lavfi", "-i", "sine=r=8000:d=0.1", "-f", "alaw", "-")

    def chunk(kind, number, extension, data):
        size, date = 32 + len(extension) + len(data), 24 << 26 | 1 << 22 | 1 << 17 | number // 10
        fields = kind, 0, 0, 0, number, size, date, (65000 + 100 * number) % 65536, len(extension), 0
        return (
            b"DHAV" + struct.pack("<4B3IH2B", *fields) + extension + data + b"dhav" + struct.pack("<I", size)
        )

    with opened(video_path) as raw, Path(path).open("wb") as dav:
        for number, packet in enumerate(packet for packet in raw.demux() if packet.size):
            video = bytes([0x80, 0, 8, 6, 0x81, 0, 8, 10])
            dav.write(chunk(0xFD if packet.is_keyframe else 0xFC, number, video, bytes(packet)))
            dav.write(chunk(0xF0, number, bytes([0x83, 1, 0x0E, 2]), tone))
    return Path(path)
