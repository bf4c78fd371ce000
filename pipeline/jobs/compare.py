"""Put the original beside several results: on a sheet for a moment, in a video for a span."""

from collections import deque
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from lumalift.errors import ConfigError
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.figures.kinds import figure_format
from lumalift.pipeline.figures.mosaic import Arrangement, Mosaic
from lumalift.pipeline.figures.sheet import Panel, draw_sheet
from lumalift.pipeline.jobs.inputs import pictures_in
from lumalift.pipeline.jobs.whole_file import whole_file
from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.read.file_source import nothing_in_range
from lumalift.pipeline.media.write.files import FileSink
from lumalift.pipeline.messages import clock_time
from lumalift.pipeline.run.chains import build_chain
from lumalift.pipeline.run.runner import Progress, enhanced_frames, run
from lumalift.pipeline.run.span import Span
from lumalift.pipeline.run.warm_up import check_reached, open_before, warm_up_seconds
from lumalift.stages.analysis.metrics import MeasuredFrame
from lumalift.stages.chain import Enhanced, Processor
from lumalift.stages.frame import Format, Frame
from lumalift.stages.tone.methods import even_steps

_ORIGINAL = "Original"


class Candidate(NamedTuple):
    label: str
    config: Config


class _Comparison(Processor):
    """The candidates' chains, run in step. A result's `after` is the mosaic, if there is one."""

    def __init__(self, candidates: Sequence[Candidate]) -> None:
        configs = [candidate.config for candidate in candidates]
        self.labels = [_ORIGINAL, *(candidate.label for candidate in candidates)]
        self.chains = [build_chain(config) for config in configs]
        self.settings = configs[0]
        """The first candidate says how to read and write."""
        self.warm_up = warm_up_seconds(configs)
        self.pictures = pictures_in(configs)
        self.span = Span()
        self.mosaic: Mosaic | None = None
        self.latest: list[Enhanced] = []
        """Each chain's result for the last frame within the span."""
        self._ready = [deque[Enhanced]() for _ in configs]
        self.passes, self.delay = (self._advance,), max(chain.delay for chain in self.chains)

    def output_format(self, given: Format) -> Format:
        return self.mosaic.format if self.mosaic else self.chains[0].output_format(given)

    def restart(self) -> None:
        for chain in self.chains:
            chain.restart()

    def original(self) -> Frame:
        """Of the latest frame. Where all chains crop alike, it is cropped too."""
        crops = {result.framing.crop for result in self.latest}
        return self.latest[0].unenhanced if len(crops) == 1 else self.latest[0].before

    def _advance(self, frames: list[Frame], flush: bool) -> list[Enhanced]:
        for chain, ready in zip(self.chains, self._ready, strict=True):
            ready.extend(chain.push(*frames, flush=flush))
        done = []
        while all(self._ready):
            results = [ready.popleft() for ready in self._ready]
            first = results[0]
            if self.span.holds(first.before):
                self.latest = results
                if self.mosaic:
                    first = replace(
                        first, after=self.mosaic.compose([self.original(), *(r.after for r in results)])
                    )
                done.append(first)
        return done


def compare_sheet(
    path: str,
    target: Path,
    candidates: Sequence[Candidate],
    *,
    at: float | None = None,
    overwrite: bool = False,
) -> None:
    kind, comparison = figure_format(target), _Comparison(candidates)
    source, time = open_before(path, comparison.settings.input, at, comparison.warm_up)
    with source, whole_file(target, [*source.files, *comparison.pictures], overwrite=overwrite) as working:
        comparison.span = Span.through(time)
        run(source, comparison, span=comparison.span)
        frame = comparison.original()
        check_reached(source, comparison.span, frame)
        original = MeasuredFrame(frame)
        panels = [Panel(_ORIGINAL, original, original, even_steps())]
        for candidate, chain, result in zip(candidates, comparison.chains, comparison.latest, strict=True):
            curve = chain.tone_curve() if chain.is_global else None
            panels.append(
                Panel(candidate.label, MeasuredFrame(result.after), MeasuredFrame(result.unenhanced), curve)
            )
        when = "" if frame.photo else f" at {clock_time(frame.time)}"
        draw_sheet(panels, Path(source.name).name + when, working, kind, comparison.settings.output.quality)


def compare_video(
    path: str,
    target: str,
    candidates: Sequence[Candidate],
    *,
    layout: Arrangement = "side",
    overwrite: bool = False,
    progress: Progress | None = None,
) -> None:
    comparison = _Comparison(candidates)
    settings = comparison.settings
    whole = settings.input.model_copy(update={"start": None})
    source, start = open_before(path, whole, settings.input.start or 0.0, comparison.warm_up)
    with source:
        if source.first.photo:
            raise ConfigError(f"{source.name} is one picture; write a sheet, as with -o sheet.png")
        comparison.mosaic = Mosaic(comparison.output_format(source.first.format), comparison.labels, layout)
        times = deque[float](maxlen=1)
        comparison.span = Span(start, on_read=lambda frame: times.append(frame.time))
        expected = source.info.expected_frames
        if expected:
            expected -= round((start - source.first.time) * source.info.rate)
        inputs = [*source.files, *comparison.pictures]
        with (
            FileSink(target, settings.output, inputs=inputs, overwrite=overwrite) as sink,
            closing(enhanced_frames(source, comparison, span=comparison.span)) as results,
        ):
            for done, result in enumerate(results, start=1):
                if done == 1:  # the output's clock starts with its first frame, wherever that lies
                    info = VideoInfo(
                        source.info.rate, zero=result.after.time, time_base=source.info.time_base
                    )
                    sink.open(result.after.format, info)
                sink.write(result.after)
                if progress:
                    progress(done, expected)
            if not comparison.latest:
                raise nothing_in_range(source.name, times[0])
