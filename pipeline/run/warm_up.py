"""A moment in a video, with enough of what went before for a chain to look as it does in a whole run."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache

from lumalift.errors import ConfigError
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.messages import Warn, clock_time, log_warning
from lumalift.pipeline.media.read.opening import input_name
from lumalift.pipeline.media.read.files import open_source
from lumalift.pipeline.media.source import TIME_SLACK, Shot, Source
from lumalift.stages.frame import Frame

_TIME_CONSTANTS = 6
"""After this many, under half a percent of an average comes from before the warm-up."""
_LEAST_SECONDS = 2.0


def warner(path: str) -> Warn:
    """It says each thing once, however often the input is opened."""
    return cache(lambda message: log_warning(f"{input_name(path)}: {message}"))


def warm_up_seconds(configs: Iterable[Config]) -> float:
    times = (
        config.smoothing if step.params.smoothing is None else step.params.smoothing
        for config in configs
        for step in config.stages
    )
    return max(_LEAST_SECONDS, _TIME_CONSTANTS * max(times, default=0))


@dataclass(frozen=True)
class Moment:
    """An open source that starts some way before `time`."""

    name: str
    source: Source
    time: float

    def reach(self, warm_up: Callable[[Frame], object]) -> Frame:
        """The frame on screen at the moment. Those before it go to `warm_up`."""
        shots = (item for item in self.source.read() if isinstance(item, Shot))
        current = next(shots)
        for shot in shots:
            if (shot.frame.time or 0) > self.time + TIME_SLACK:
                return current.frame
            warm_up(current.frame)
            current = shot
        last = current.frame.time
        if last is not None and self.time > last + (current.duration or 0) + TIME_SLACK:
            raise _too_late(self.name, last)
        return current.frame


def open_moment(path: str, settings: InputSettings, time: float | None, lead: float) -> Moment:
    """With no `time`, the middle, since a video often opens on black. The caller closes the source."""
    warn = warner(path)
    source = open_source(path, settings, warn=warn)
    first, duration = source.first.time or 0.0, source.info.duration
    if time is None:
        time = first + (duration or 0) / 2
    if source.files and not source.info.still and time - lead > first:
        source.close()
        if duration is not None and time - lead >= first + duration:
            raise _too_late(input_name(path), first + duration)
        source = open_source(path, settings.model_copy(update={"start": time - lead}), warn=warn)
    return Moment(input_name(path), source, time)


def _too_late(name: str, end: float) -> ConfigError:
    return ConfigError(f"{name} ends at {clock_time(end)}; give an earlier time")
