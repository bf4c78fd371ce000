"""Open a video early enough for the chain to treat a moment as it would in a whole run."""

from collections.abc import Iterable

from lumalift.errors import ConfigError
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.read.file_source import FileSource
from lumalift.pipeline.media.source import TIME_SLACK
from lumalift.pipeline.messages import Warn, clock_time
from lumalift.pipeline.run.inputs import open_input
from lumalift.pipeline.run.span import Span
from lumalift.stages.frame import Frame

_TIME_CONSTANTS = 6
"""After this many, under half a percent of an average comes from before the warm-up."""
_MIN_SECONDS = 2.0


def warm_up_seconds(configs: Iterable[Config]) -> float:
    times = (
        config.smoothing if spec.params.smoothing is None else spec.params.smoothing
        for config in configs
        for spec in config.stages
    )
    return max(_MIN_SECONDS, _TIME_CONSTANTS * max(times, default=0))


def open_before(
    path: str, settings: InputSettings, time: float | None, warm_up: float, warn: Warn | None = None
) -> tuple[FileSource, float]:
    """The source from `warm_up` seconds before `time`, and that time.

    With no `time` it is the middle, since a video often opens on black.
    """
    source = open_input(path, settings, warn)
    first, duration = source.first.time, source.info.duration
    time = first + (duration or 0) / 2 if time is None else max(time, first)
    if source.files and not source.first.photo and time - warm_up > first:
        source.close()
        if duration is not None and time - warm_up >= first + duration:
            raise _too_late(source.name, first + duration)
        source = open_input(path, settings.model_copy(update={"start": time - warm_up}), warn)
    return source, time


def check_reached(source: FileSource, span: Span, last: Frame) -> None:
    """Raises if the video was over before the end of a span made by `Span.through`."""
    if not (span.following or last.photo) and span.end > last.time + (last.duration or 0) + 3 * TIME_SLACK:
        raise _too_late(source.name, last.time)


def _too_late(name: str, end: float) -> ConfigError:
    return ConfigError(f"{name} ends at {clock_time(end)}; give an earlier time")
