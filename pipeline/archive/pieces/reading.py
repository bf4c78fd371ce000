"""The enhanced frames of one piece, as both the job and `verify` make them."""

import math
import zlib
from collections.abc import Iterator

import numpy as np

from lumalift.pipeline.config.model import Config
from lumalift.pipeline.api.enhancer import Enhancer
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.read.demuxer import Entry
from lumalift.pipeline.messages import Warn, log_warning
from lumalift.pipeline.media.read.files import open_source
from lumalift.pipeline.media.read.skim import open_at
from lumalift.pipeline.media.source import TIME_SLACK, Shot, Source
from lumalift.pipeline.archive.reports.model import Bounds, Stored
from lumalift.stages.frame import Frame


class Mark(Stored):
    """Tells one frame of the input from its neighbours."""

    time: float
    crc: int

    @classmethod
    def of(cls, frame: Frame) -> "Mark":
        return cls(time=frame.time or 0.0, crc=zlib.crc32(np.ascontiguousarray(frame.planes[0]).data))


def same_frame(one: Mark | None, other: Mark | None) -> bool:
    if one is None or other is None:
        return one is other
    return one.crc == other.crc and abs(one.time - other.time) < TIME_SLACK


def open_stretch(path: str, settings: InputSettings, bounds: Bounds, threads: int | None) -> Source:
    """The input from the piece's warm-up on. Its warnings are left to the join, which sees it all."""
    if bounds.warm_up is not None:
        settings = settings.model_copy(update={"start": bounds.warm_up})
    if bounds.keyframe is None:
        # The sound is looked at because it may start the output's clock.
        return open_source(path, settings, side_tracks=True, threads=threads, warn=lambda _: None)
    return open_at(path, settings, Entry(**dict(bounds.keyframe)), lambda _: None, threads)


class Stretch:
    def __init__(self, source: Source, config: Config, bounds: Bounds, warn: Warn = log_warning) -> None:
        self._source, self._enhancer = source, Enhancer.from_config(config, warn)
        self._start = -math.inf if bounds.start is None else bounds.start - TIME_SLACK
        self._end = math.inf if bounds.end is None else bounds.end - TIME_SLACK
        source.damage.start = max(source.damage.start, self._start)
        self.first: Mark | None = None
        self.following: Mark | None = None
        """The frame after the last, with which the next piece must begin."""
        self.repaired = self.patched = 0
        """Among its own frames: those put right in any way, and those in which the decoder hid an error."""

    def __iter__(self) -> Iterator[tuple[Shot, Frame, bool]]:
        """Each shot, its enhanced frame, and whether it began a new scene."""
        repaired_before = patched_before = 0
        for shot in self._source.read():
            if not isinstance(shot, Shot):
                continue
            time = shot.frame.time or 0.0
            if time < self._start:
                self._enhancer.process(shot.frame)
                repaired_before, patched_before = self._source.repaired, self._source.damage.repaired
                continue
            self.first = self.first or Mark.of(shot.frame)
            if time >= self._end:
                self.following = Mark.of(shot.frame)
                return
            self.repaired = self._source.repaired - repaired_before
            self.patched = self._source.damage.repaired - patched_before
            yield shot, self._enhancer.process(shot.frame), self._enhancer.cut
