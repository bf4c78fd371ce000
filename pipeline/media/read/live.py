"""Open a camera, a stream or a file as a live source."""

import re
import threading
from functools import cache
from pathlib import Path

from lumalift.errors import ConfigError
from lumalift.pipeline.address import Address, lacks_scheme
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.names import STANDARD_STREAM
from lumalift.pipeline.media.read.cameras import find_again, find_camera, open_camera
from lumalift.pipeline.media.read.connection import Connection
from lumalift.pipeline.media.read.feed import Feed
from lumalift.pipeline.media.read.live_source import LiveSource
from lumalift.pipeline.media.read.playback import Playback
from lumalift.pipeline.media.read.streams import check_scheme, open_stream
from lumalift.pipeline.messages import Warn, log_warning

_FILE_NAME = re.compile(r"[/\\]|\.[a-z]\w{1,3}\Z", re.IGNORECASE)


def open_live(
    text: str,
    settings: InputSettings,
    *,
    max_latency: float = 0.0,
    cancel: threading.Event | None = None,
    warn: Warn = log_warning,
) -> LiveSource:
    """Use the result in a `with` block. An empty text means the first camera.

    It returns after the first attempt to connect, or once `cancel` is set. Until the source has worked once,
    a fault that waiting cannot mend, such as a wrong password, raises LumaliftError here or in `read`.
    `max_latency` is for how many seconds a frame may wait while a newer one is ready.
    """
    if address := Address.parse(text):
        warn_once = cache(warn)

        def connect_stream(start: float) -> Connection:
            return Connection(open_stream(address, settings, warn_once), address.name, settings, start)

        return Feed(address.name, connect_stream, max_latency, cancel, warn)
    if _is_file(text):
        return Playback(text, Path(text).name, settings, max_latency, warn)
    camera = find_camera(text)

    def connect_camera(start: float) -> Connection:
        return Connection(
            open_camera(find_again(camera), settings), f"the camera {camera.name}", settings, start
        )

    return Feed(camera.name, connect_camera, max_latency, cancel, warn)


def check_live(text: str) -> None:
    """Refuses what could never be opened. It connects to nothing, so a source that is away passes."""
    if address := Address.parse(text):
        check_scheme(address)
    else:
        _is_file(text)


def is_live(text: str) -> bool:
    """Whether it names a camera or a stream, and not a file or a pipe."""
    return bool(Address.parse(text)) or not (
        text == STANDARD_STREAM or Path(text).is_fifo() or _is_file(text)
    )


def _is_file(text: str) -> bool:
    if text == STANDARD_STREAM or Path(text).is_fifo():
        raise ConfigError("a pipe cannot be a live source; name a camera, a stream URL or a video file")
    if Path(text).is_file():
        return True
    if lacks_scheme(text):
        raise ConfigError("the source is no file, and as a URL it lacks its start, such as rtsp://")
    return not text.startswith("/dev/") and bool(_FILE_NAME.search(text))
