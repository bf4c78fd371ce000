"""Make one piece of a reported job again, and compare it with its checksum and with the output's frames."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import accumulate, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from lumalift.errors import LumaliftError
from lumalift.pipeline.archive.pieces.reading import open_piece, span_of, start_of
from lumalift.pipeline.archive.reports.audit import FrameHash
from lumalift.pipeline.archive.reports.model import Bounds, Checksum
from lumalift.pipeline.archive.verify.likeness import Distance, Ruler, allowance, usual_loss
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.read.demuxer import Demuxer
from lumalift.pipeline.media.read.file_source import FileSource
from lumalift.pipeline.media.read.files import open_source
from lumalift.pipeline.media.read.sequences import SequenceSource
from lumalift.pipeline.media.read.skim import Skim
from lumalift.pipeline.media.read.video import VideoSource
from lumalift.pipeline.media.source import Start
from lumalift.pipeline.media.write.files import FileSink, is_single_picture
from lumalift.pipeline.messages import clock_time, counted, ignore
from lumalift.pipeline.run.chains import build_chain
from lumalift.pipeline.run.runner import Progress, enhanced_frames
from lumalift.pipeline.run.span import Span
from lumalift.stages.chain import Enhanced
from lumalift.stages.frame import Floats, Frame

_PLAINLY_ANOTHER_PICTURE = 25
"""Levels of mean error. A release that improves the look stays below this; a ruined output does not."""


class Difference(NamedTuple):
    """How a piece differs from the report."""

    text: str
    in_frames: bool = False
    """Whether the chain made other frames, for which other versions or another processor may be to blame."""


def piece_starts(target: Path, pieces: list[Checksum]) -> list[float | None]:
    """When each piece begins in the output; it is cut short if the output has too few frames."""
    if len(pieces) == 1:
        return [None]
    firsts = set(accumulate(piece.frames for piece in pieces[:-1]))
    with Skim(str(target), InputSettings(), ignore) as skim:
        return [None, *(frame.time for number, frame in enumerate(skim.frames()) if number in firsts)]


@dataclass(frozen=True)
class Rerun:
    """A task that makes one piece again. Without `decodes`, only the checksum is compared."""

    source: Path
    target: Path
    config: Config
    recorded: Checksum
    opening: Bounds
    """The job's first piece."""
    decodes: bool
    start_in_output: float | None
    as_video: bool = False
    """Read a picture as the first release read HEIC, a still GIF and an animated AVIF's poster."""

    def __call__(self, progress: Progress) -> Difference | None:
        difference = self._compare(progress)
        if difference and difference.in_frames and self.recorded.frames == 1:
            with suppress(LumaliftError):
                as_video = replace(self, as_video=True)._compare(progress)
                if not (as_video and as_video.in_frames):
                    return as_video
        return difference

    def _open(self, bounds: Bounds) -> FileSource:
        if self.as_video:
            return VideoSource(Demuxer(str(self.source), 1), self.config.input, ignore, threads=1)
        return open_piece(str(self.source), self.config.input, bounds, 1)

    def _compare(self, progress: Progress) -> Difference | None:
        with self._open(self.opening) as opening:
            head = start_of(opening, self.config)
        checksum, times = FrameHash(self.recorded.bounds), list[float | None]()

        def watched() -> Iterator[Enhanced]:
            for result in self._frames(head):
                checksum.add(result.after)
                times.append(None if result.after.photo else result.after.time)
                progress(checksum.frames, self.recorded.frames)
                yield result

        frames, distances, fault = watched(), None, None
        try:
            if self.decodes:
                distances = self._distances(frames, head)
        except _MismatchError as error:
            fault = str(error)
        for _ in frames:
            pass
        if problem := self._checksum_problem(checksum.checksum()):
            worst = 0.0 if distances is None else distances[:, Distance._fields.index("mean")].max(initial=0)
            if worst > _PLAINLY_ANOTHER_PICTURE:
                problem += (
                    f"; the output is up to {worst:.0f} levels off, so look at it, and redo it if it is wrong"
                )
            return Difference(problem, in_frames=True)
        if distances is not None:
            fault = self._excess_loss(distances, times, head)
        return Difference(f"the output does not hold the enhanced frames: {fault}") if fault else None

    def _frames(self, head: Start) -> Iterator[Enhanced]:
        bounds = self.recorded.bounds or Bounds()
        with self._open(bounds) as opened:
            is_single = is_single_picture(self.target.name, head.format)
            span = Span.through(opened.first.time) if is_single else span_of(bounds)
            yield from enhanced_frames(opened, build_chain(self.config, ignore), span=span, cores=1)

    def _distances(self, frames: Iterator[Enhanced], head: Start) -> Floats:
        """The output's Distance from each enhanced frame, a row for each."""
        ruler, rows = Ruler(self.target, head.format, self.config.output), list[Distance]()
        with self._decoded(head.info) as output:
            for result in frames:
                decoded = next(output, None)
                if decoded is None:
                    raise _MismatchError("it has too few")
                if (distance := ruler.distance(decoded, result.unenhanced, result.after)) is None:
                    raise _MismatchError(f"it holds {decoded.width}x{decoded.height} {decoded.model} frames")
                rows.append(distance)
            is_last = self.recorded.bounds is None or self.recorded.bounds.end is None
            if is_last and next(output, None) is not None:
                raise _MismatchError("it has too many")
        return np.array(rows).reshape(-1, len(Distance._fields))

    @contextmanager
    def _decoded(self, info: VideoInfo) -> Iterator[Iterator[Frame]]:
        with ExitStack() as stack:
            settings = InputSettings(deinterlace="off", start=self.start_in_output)
            try:
                output = stack.enter_context(open_source(self.target, settings, threads=1, warn=ignore))
            except LumaliftError as error:
                raise _MismatchError(str(error)) from None
            frames = output.frames()
            if isinstance(output, SequenceSource):  # older pictures with other numbers may match the name too
                older = sum(number < info.first_number for number in output.numbers)
                frames = islice(frames, older, older + self.recorded.frames)
            yield frames

    def _excess_loss(self, distances: Floats, times: list[float | None], head: Start) -> str | None:
        wrong = distances > np.array(usual_loss(self.target, self.config.output))
        if wrong.any():
            # No fixed limit fits every encoder, quality and footage, so see what this one loses.
            try:
                wrong &= distances > allowance(self._trial(head))
            except (LumaliftError, _MismatchError, OSError) as error:
                return f"some differ, and the encoder cannot be tried to see if that is its loss: {error}"
        numbers = np.flatnonzero(wrong.any(axis=1))
        if not numbers.size:
            return None
        time = times[numbers[0]]
        when = "" if time is None else f", first at {clock_time(time)}"
        return f"the difference exceeds the encoder's loss in {counted(numbers.size, 'frame')}{when}"

    def _trial(self, head: Start) -> Floats:
        """The distances of a fresh output of this piece."""
        with TemporaryDirectory(prefix="lumalift-") as folder:
            trial = replace(self, target=Path(folder, self.target.name), start_in_output=None)
            with FileSink(trial.target, self.config.output, warn=ignore) as sink:
                sink.open(*head)
                for result in self._frames(head):
                    sink.write(result.after)
            return trial._distances(self._frames(head), head)

    def _checksum_problem(self, found: Checksum) -> str | None:
        recorded, bounds = self.recorded, self.recorded.bounds or Bounds()
        if (found.sha256, found.frames) == (recorded.sha256, recorded.frames):
            return None
        if found.frames != recorded.frames:
            came = counted(found.frames, "frame")
            return f"the frames differ: {came} came out where there were {recorded.frames}"
        since, until = bounds.start or self.config.input.start or 0.0, bounds.end
        for (time, old), (_, new) in zip(recorded.checkpoints, found.checkpoints, strict=False):
            if old != new:
                until = time
                break
            since = time
        end = "the end" if until is None else clock_time(until)
        return f"the frames differ, first between {clock_time(since)} and {end}"


class _MismatchError(Exception):
    """The output's frames cannot even be laid beside the chain's."""
