"""Put the original beside several results: on a sheet for a moment, in a video for a stretch."""

from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from lumalift.errors import ConfigError
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.api.enhancer import Enhancer
from lumalift.pipeline.figures.kinds import figure_format
from lumalift.pipeline.figures.mosaic import Layout, Mosaic
from lumalift.pipeline.figures.sheet import Panel, draw_sheet
from lumalift.pipeline.jobs.file import Progress
from lumalift.pipeline.jobs.inputs import pictures_in
from lumalift.pipeline.run.warm_up import open_moment, warm_up_seconds
from lumalift.pipeline.jobs.whole_file import whole_file
from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.messages import clock_time, log_warning
from lumalift.pipeline.media.source import TIME_SLACK, Shot, nothing_in_range
from lumalift.pipeline.media.write.files import open_sink
from lumalift.stages.analysis.metrics import View
from lumalift.stages.frame import Frame
from lumalift.stages.tone.methods import even_steps

_ORIGINAL = "Original"


class Candidate(NamedTuple):
    label: str
    config: Config


class _Contest:
    """The candidates' chains, run in step."""

    def __init__(self, candidates: Sequence[Candidate]) -> None:
        configs = [candidate.config for candidate in candidates]
        self.labels = [_ORIGINAL, *(candidate.label for candidate in candidates)]
        self.chains = [Enhancer.from_config(config).chain for config in configs]
        self.settings = configs[0]
        """The first candidate says how to read and write."""
        self.lead = warm_up_seconds(configs)
        self.pictures = pictures_in(configs)

    def process(self, frame: Frame) -> list[Frame]:
        return [frame, *(each.process(frame) for each in self.chains)]


def compare_sheet(
    path: str,
    target: Path,
    candidates: Sequence[Candidate],
    *,
    at: float | None = None,
    overwrite: bool = False,
) -> None:
    kind, contest = figure_format(target), _Contest(candidates)
    moment = open_moment(path, contest.settings.input, at, contest.lead)
    inputs = [*moment.source.files, *contest.pictures]
    with moment.source, whole_file(target, inputs, overwrite=overwrite) as working:
        frame = moment.reach(contest.process)
        _note_hdr(frame)
        views = map(View, contest.process(frame))
        curves = [even_steps(), *(each.tone_curve() if each.is_global else None for each in contest.chains)]
        panels = [Panel(*parts) for parts in zip(contest.labels, views, curves, strict=True)]
        when = "" if frame.time is None else f" at {clock_time(frame.time)}"
        draw_sheet(panels, Path(moment.name).name + when, working, kind)


def compare_video(
    path: str,
    target: str,
    candidates: Sequence[Candidate],
    *,
    layout: Layout = "side",
    overwrite: bool = False,
    progress: Progress | None = None,
) -> None:
    contest = _Contest(candidates)
    start = contest.settings.input.start or 0.0
    moment = open_moment(path, contest.settings.input.model_copy(update={"start": None}), start, contest.lead)
    with moment.source as source:
        if source.info.still:
            raise ConfigError(f"{moment.name} is one picture; write a sheet, as with -o sheet.png")
        _note_hdr(source.first)
        mosaic = Mosaic(source.first, contest.labels, layout)
        shots = (item for item in source.read() if isinstance(item, Shot))
        first = _warm_up(contest, shots, start, moment.name)
        expected = source.info.expected_frames
        if expected:
            expected -= round((start - (source.first.time or 0)) * source.info.rate)
        with open_sink(
            target,
            mosaic.compose([first.frame] * len(contest.labels)),
            VideoInfo(rate=source.info.rate, zero=first.frame.time or 0, time_base=source.info.time_base),
            contest.settings.output,
            inputs=[*source.files, *contest.pictures],
            overwrite=overwrite,
        ) as sink:
            for done, shot in enumerate(chain([first], shots), start=1):
                sink.write(mosaic.compose(contest.process(shot.frame)), shot.duration)
                if progress:
                    progress(done, expected)


def _warm_up(contest: _Contest, shots: Iterator[Shot], start: float, name: str) -> Shot:
    """Run up to `start`, and return the first frame from there on."""
    time = 0.0
    for shot in shots:
        if (time := shot.frame.time or 0.0) >= start - TIME_SLACK:
            return shot
        contest.process(shot.frame)
    raise nothing_in_range(name, time)


def _note_hdr(frame: Frame) -> None:
    if frame.transfer != "sdr":
        log_warning("HDR is shown without tone mapping, so every picture in the comparison looks flat")
