"""Reads one piece of a video, as both the job and `verify` do."""

import math
import zlib
from dataclasses import replace

import numpy as np

from lumalift.pipeline.archive.reports.model import Bounds, Stored
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.read.demuxer import Entry
from lumalift.pipeline.media.read.file_source import FileSource
from lumalift.pipeline.media.read.files import open_source
from lumalift.pipeline.media.read.skim import open_at
from lumalift.pipeline.media.source import TIME_SLACK, Start
from lumalift.pipeline.media.tracks import Tracks
from lumalift.pipeline.messages import ignore
from lumalift.pipeline.run.chains import build_chain
from lumalift.pipeline.run.span import Span
from lumalift.stages.frame import Frame


class Fingerprint(Stored):
    """Tells one frame of the input from its neighbours."""

    time: float
    crc: int

    @classmethod
    def of(cls, frame: Frame) -> "Fingerprint":
        return cls(time=frame.time, crc=zlib.crc32(np.ascontiguousarray(frame.planes[0]).data))


def same_frame(one: Fingerprint | None, other: Fingerprint | None) -> bool:
    if one is None or other is None:
        return one is other
    return one.crc == other.crc and abs(one.time - other.time) < TIME_SLACK


def open_piece(path: str, settings: InputSettings, bounds: Bounds, threads: int | None) -> FileSource:
    """The input from the piece's warm-up on. Its warnings are left to the join, which sees it all."""
    if bounds.warm_up is not None:
        settings = settings.model_copy(update={"start": bounds.warm_up})
    if bounds.keyframe is None:
        # The sound is looked at because it may start the output's clock.
        return open_source(path, settings, side_tracks=True, threads=threads, warn=ignore)
    return open_at(path, settings, Entry(**dict(bounds.keyframe)), ignore, threads)


def output_start(path: str, config: Config, opening: Bounds) -> Start:
    """What the job's output opens on, less the input's other tracks. `opening` is the first piece."""
    with open_piece(path, config.input, opening, 1) as head:
        return start_of(head, config)


def start_of(head: FileSource, config: Config) -> Start:
    info = replace(head.info, tracks=Tracks())
    return Start(build_chain(config).output_format(head.first.format), info)


def span_of(bounds: Bounds) -> Span:
    return Span(
        -math.inf if bounds.start is None else bounds.start, math.inf if bounds.end is None else bounds.end
    )


class PieceCounter:
    """Counts the damage among a piece's own frames, leaving out those that its neighbours count."""

    def __init__(self, source: FileSource, span: Span) -> None:
        self._source, self._span = source, span
        source.damage.start = max(source.damage.start, span.start - TIME_SLACK)
        span.on_read = self._count
        self.first: Fingerprint | None = None
        self.repaired = self.patched = 0
        """Frames put right in any way, and those in which the decoder hid an error."""
        self._before = 0, 0

    def _count(self, frame: Frame) -> None:
        counts = self._source.repaired, self._source.damage.repaired
        if frame.time + TIME_SLACK < self._span.start:
            self._before = counts
            return
        self.first = self.first or Fingerprint.of(frame)
        if self._span.holds(frame):
            self.repaired, self.patched = counts[0] - self._before[0], counts[1] - self._before[1]
        else:
            self._source.damage.start = math.inf
