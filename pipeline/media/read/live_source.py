"""What cameras, streams and files that stand in for them have in common."""

import time

from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.source import Source


class LiveSource(Source):
    """A source with no end, whose frames come at their own pace. Their times only ever grow.

    Any thread may look at its state, pause it or seek in it.
    """

    status = "connecting"
    mode = ""
    """What it delivers, such as "1280x720, 30 fps, mjpeg"."""
    connected = False
    reconnects = 0
    decode_errors = 0
    """Packets that did not decode, and frames that the decoder patched up."""
    is_photo = False
    duration: float | None = None
    """A file's length in seconds, if it tells."""
    position: float | None = None
    """Where in a file the latest frame is; None for a camera or a stream."""
    paused = False

    def __init__(self, name: str, max_latency: float) -> None:
        self.name, self.max_latency = name, max_latency
        self._began = time.monotonic()

    @property
    def description(self) -> str:
        return f"{self.name}: {self.mode}" if self.mode else self.name

    def pause(self, paused: bool) -> None:
        """Only a file can pause."""

    def seek(self, seconds: float) -> None:
        """Only a file can seek. While paused, that delivers one frame."""

    def now(self) -> float:
        """The present on the clock of the frames' times."""
        return time.monotonic() - self._began


def describe_mode(width: int, height: int, rate: float | None, codec: str | None, info: VideoInfo) -> str:
    parts = [f"{width}x{height}" if width else None, f"{rate:.4g} fps" if rate else None, codec]
    decoders = [sound.codec_context for sound in info.tracks.others.values()]
    parts += [f"{decoder.codec.canonical_name} sound" for decoder in decoders if decoder]
    return ", ".join(part for part in parts if part)
