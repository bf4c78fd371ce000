"""Which video encoders work here. A wheel lists hardware encoders even where the hardware is absent."""

from fractions import Fraction

import av

from lumalift.pipeline.media.write.encoders import ENCODERS, HARDWARE_SUFFIXES
from lumalift.pipeline.media.write.priority import keeping_priority

_SIDE = 256


def _works(name: str) -> bool:
    try:
        encoder = av.CodecContext.create(name, "w")
        if not isinstance(encoder, av.VideoCodecContext):
            return False
        formats = [known.name for known in encoder.codec.video_formats or ()]
        encoder.pix_fmt = layout = "nv12" if "nv12" in formats else "yuv420p"
        encoder.width = encoder.height = _SIDE
        encoder.time_base, encoder.framerate = Fraction(1, 30), Fraction(30)
        if name == "libx265":
            encoder.options = {"x265-params": "log-level=none"}
        with keeping_priority():
            encoder.open()
        frame = av.VideoFrame(_SIDE, _SIDE, layout)
        for plane in frame.planes:
            plane.update(bytes(plane.buffer_size))
        frame.pts = 0
        return bool(encoder.encode(frame) + encoder.encode(None))
    except (av.FFmpegError, ValueError):
        return False


def software_encoders() -> dict[str, bool]:
    """By the name that --codec takes, whether it encoded a trial frame."""
    return {name: _works(encoder.name) for name, encoder in ENCODERS.items()}


def hardware_encoders() -> dict[str, bool]:
    """The same by FFmpeg's name, for the hardware encoders of those codecs."""
    names = sorted(name for name in av.codecs_available if name.endswith(HARDWARE_SUFFIXES))
    return {name: _works(name) for name in names if name.split("_")[0] in ENCODERS}
