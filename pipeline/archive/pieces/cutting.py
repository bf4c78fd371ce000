"""Where to cut a video."""

import hashlib
import json
from bisect import bisect_right
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from lumalift.pipeline.archive.reports import facts
from lumalift.pipeline.archive.reports.model import Bounds, Digest, Keyframe
from lumalift.pipeline.archive.task import FileTask
from lumalift.pipeline.media.read.demuxer import Entry
from lumalift.pipeline.media.read.files import open_source
from lumalift.pipeline.media.read.skim import Skim
from lumalift.pipeline.media.read.video import VideoSource
from lumalift.pipeline.media.source import TIME_SLACK
from lumalift.pipeline.messages import ignore, warner
from lumalift.pipeline.run.runner import Progress
from lumalift.pipeline.run.warm_up import warm_up_seconds


class SplitPlan(NamedTuple):
    """The pieces of one video, and what they are made from."""

    input: Digest
    versions: dict[str, str]
    pieces: list[Bounds]
    frames_per_piece: int

    def piece_names(self, *settings: object) -> list[str]:
        """A name changes with all that its piece depends on, so that only a piece that fits is reused."""
        common = self.input.sha256, self.versions, settings, self.pieces[0].model_dump()
        texts = (json.dumps([common, bounds.model_dump()]) for bounds in self.pieces)
        return [hashlib.sha256(text.encode()).hexdigest()[:32] for text in texts]


def plan_split(task: FileTask, length: float, _: Progress) -> SplitPlan | None:
    """A task that finds pieces of about `length` seconds. None if the video is better done in one pass."""
    settings, warn = task.config.input, warner(task.source)
    whole = settings.model_copy(update={"start": None})
    with open_source(task.source, whole, threads=1, warn=ignore) as source:
        if source.first.photo:
            return None
        if not isinstance(source, VideoSource) or source.first.alpha is not None:
            warn("numbered pictures, WebP and transparent video cannot be split, so this runs in one pass")
            return None
    with Skim(task.source, settings, ignore) as skim:
        frames, last = 0, 0.0
        for frame in skim.frames():
            frames, last = frames + 1, frame.time
    first = skim.first.time
    pieces = cut(skim.entries, first, last, length, warm_up_seconds([task.config]))
    if len(pieces) > 1:
        return SplitPlan(facts.digest(Path(task.source)), facts.versions(), pieces, frames // len(pieces))
    if last - first > 2 * length:
        warn("there is no keyframe to cut at, so this runs in one pass")
    return None


def cut(entries: Sequence[Entry], first: float, last: float, length: float, warm_up: float) -> list[Bounds]:
    """Pieces of `length` seconds or up to the next keyframe. The last has at least half that length."""
    starts = [first]
    for entry in entries:
        if starts[-1] + length - TIME_SLACK <= entry.time <= last - length / 2:
            starts.append(entry.time)

    def keyframe_before(time: float) -> Keyframe | None:
        passed = bisect_right(entries, time + TIME_SLACK, key=lambda entry: entry.time)
        return Keyframe(**entries[passed - 1]._asdict()) if passed > 1 else None

    return [
        Bounds(
            keyframe=keyframe_before(max(start - warm_up, first)),
            # One pass has nothing before the job's start to warm up on either.
            warm_up=start - warm_up if start - warm_up > first else None,
            start=start if start > first else None,
            end=end,
        )
        for start, end in zip(starts, [*starts[1:], None], strict=True)
    ]
