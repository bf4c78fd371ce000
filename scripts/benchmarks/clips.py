"""The benchmark's footage at each size and depth."""

from itertools import islice
from pathlib import Path

import imageio_ffmpeg

from lumalift.pipeline.jobs import demo_scene
from lumalift.pipeline.media.read.files import open_source
from lumalift.pipeline.media.write.files import write_frames
from lumalift.stages.frame import Frame
from lumalift.stages.image.convert import from_array

from .timing import run

FFMPEG = [imageio_ffmpeg.get_ffmpeg_exe(), "-nostdin", "-v", "error", "-y"]
SIZES = {"360p": (640, 360), "1080p": (1920, 1080), "4K": (3840, 2160)}
TINY = "72p"
"""Frames with next to no pixels, which show what a frame costs whatever its size."""
_ALL_SIZES = SIZES | {TINY: (128, 72)}
PIXEL_FORMATS = {8: "yuv420p", 10: "yuv420p10le"}


def read_frames(path: Path, count: int) -> list[Frame]:
    source = open_source(path)
    try:
        return list(islice(source.frames(), count))
    finally:
        source.close()


class Clips:
    def __init__(self, original: Path | None, scratch: Path, frames: int) -> None:
        self.scratch, self.frames = scratch, frames
        self.original = original.resolve() if original else scratch / "generated.mp4"
        if not original:
            pictures = enumerate(islice(demo_scene.pictures(), frames))
            write_frames(self.original, (from_array(picture, time=i / 30) for i, picture in pictures), 30)

    def at(self, size: str, depth: int, frames: int | None = None) -> Path:
        """As H.264, repeated if the original is too short."""
        frames = frames or self.frames
        path = self.scratch / f"{size}-{depth}-{frames}.mp4"
        if not path.exists():
            shape = "scale={}:{},setsar=1,format={}".format(*_ALL_SIZES[size], PIXEL_FORMATS[depth])
            reading = ["-stream_loop", "-1", "-i", self.original, "-an", "-frames:v", frames]
            run([*FFMPEG, *reading, "-vf", shape, "-preset", "veryfast", "-crf", "20", path])
        return path
