"""Open a camera, a stream or a file as a live source."""

from pathlib import Path

from lumalift.pipeline.config.environment import expand
from lumalift.pipeline.errors import ConfigError
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.live.address import Address
from lumalift.pipeline.live.base import LiveSource
from lumalift.pipeline.live.newest import LiveFrame
from lumalift.pipeline.live.playback import Playback
from lumalift.pipeline.media.notes import Warn, log_warning

__all__ = ["LiveFrame", "LiveSource", "open_live"]


def open_live(
    source: str | None, settings: InputSettings, *, patience: float = 0.0, warn: Warn = log_warning
) -> LiveSource:
    """Use the result in a `with` block. With no source, and no path in `settings`, it is the first camera.

    A fault that waiting cannot mend, such as a wrong password, raises LumaliftError here or in `next`.
    `patience` is for how many seconds a frame may wait while a newer one is ready.
    """
    text = expand(source or settings.path or "")
    if not text or Address.parse(text):
        raise ConfigError("name a video file")
    return Playback(text, Path(text).name, settings, patience, warn)
