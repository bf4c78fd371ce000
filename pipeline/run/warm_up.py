"""A part of a video, read from early enough for the chain to treat it as it would in a whole run."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from lumalift.errors import ConfigError
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.names import input_name
from lumalift.pipeline.media.read.file_source import FileSource
from lumalift.pipeline.media.read.files import open_source
from lumalift.pipeline.media.source import TIME_SLACK, Item
from lumalift.pipeline.messages import clock_time, warner
from lumalift.stages.chain import Enhanced
from lumalift.stages.frame import Frame

_TIME_CONSTANTS = 6
"""After this many, under half a percent of an average comes from before the warm-up."""
_MIN_SECONDS = 2.0


@dataclass
class Span:
    """The frames that a run delivers, from `start` up to `end`. Earlier ones only warm the chain up."""

    start: float = -math.inf
    end: float = math.inf
    length: float = math.inf
    """Ends it this long after its first frame."""
    on_read: Callable[[Frame], object] = lambda _: None
    """Sees each frame as it is read, in the reading thread."""
    following: Frame | None = None
    """The first frame past the end, once the run has reached one."""

    @classmethod
    def through(cls, time: float) -> "Span":
        """Up to the frame that is on screen at this time."""
        return cls(end=time + 2 * TIME_SLACK)

    def cut(self, items: Iterator[Item], lookahead: int) -> Iterator[Item]:
        """The items up to the end, and as many frames beyond it as the chain looks ahead."""
        for item in items:
            if isinstance(item, Frame):
                if self.holds(item):
                    self.end = min(self.end, item.time + self.length)
                elif item.time >= self.start:
                    self.following = self.following or item
                    lookahead -= 1
                self.on_read(item)
                if lookahead < 0:
                    return
            yield item

    def holds(self, frame: Frame) -> bool:
        return self.start <= frame.time + TIME_SLACK < self.end

    def within(self, results: Iterable[Enhanced]) -> Iterator[Enhanced]:
        return (result for result in results if self.holds(result.before))


def warm_up_seconds(configs: Iterable[Config]) -> float:
    times = (
        config.smoothing if spec.params.smoothing is None else spec.params.smoothing
        for config in configs
        for spec in config.stages
    )
    return max(_MIN_SECONDS, _TIME_CONSTANTS * max(times, default=0))


def open_before(
    path: str, settings: InputSettings, time: float | None, warm_up: float
) -> tuple[FileSource, float]:
    """The source from `warm_up` seconds before `time`, and that time.

    With no `time` it is the middle, since a video often opens on black.
    """
    warn = warner(input_name(path))
    source = open_source(path, settings, warn=warn)
    first, duration = source.first.time, source.info.duration
    time = first + (duration or 0) / 2 if time is None else max(time, first)
    if source.files and not source.first.photo and time - warm_up > first:
        source.close()
        if duration is not None and time - warm_up >= first + duration:
            raise _too_late(source.name, first + duration)
        source = open_source(path, settings.model_copy(update={"start": time - warm_up}), warn=warn)
    return source, time


def check_reached(source: FileSource, span: Span, last: Frame) -> None:
    """Raises if the video was over before the end of a span made by `Span.through`."""
    if not (span.following or last.photo) and span.end > last.time + (last.duration or 0) + 3 * TIME_SLACK:
        raise _too_late(source.name, last.time)


def _too_late(name: str, end: float) -> ConfigError:
    return ConfigError(f"{name} ends at {clock_time(end)}; give an earlier time")
