"""How much memory a worker needs for a file."""

from lumalift.errors import LumaliftError
from lumalift.pipeline.archive.reports.facts import files_of
from lumalift.pipeline.media.read.pictures import survey

MIN_WORKER_MEMORY = 512 << 20
"""Bytes. Enough for video up to 1080p."""
_PROCESS_MEMORY = 200 << 20
"""Bytes for Python and the libraries."""
_BYTES_PER_VIDEO_PIXEL = 150
"""The codecs and the queues hold dozens of frames. With this, 4K comes to 1.4 GB."""
_BYTES_PER_PHOTO_PIXEL = 30
"""A photo is a single frame, in a few working copies."""


def worker_memory(source: str, _progress: object = None) -> int:
    """A task that estimates the bytes from the size of the file's pictures."""
    try:
        is_picture, pixels = survey(str(files_of(source)[0]))
    except (LumaliftError, IndexError):  # the task that reads the file will say what is wrong with it
        return MIN_WORKER_MEMORY
    is_photo = is_picture and len(files_of(source)) == 1
    per_pixel = _BYTES_PER_PHOTO_PIXEL if is_photo else _BYTES_PER_VIDEO_PIXEL
    return max(_PROCESS_MEMORY + per_pixel * pixels, MIN_WORKER_MEMORY)
