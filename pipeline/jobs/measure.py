"""Measure a picture or a video, alone or beside a result and a reference."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import zip_longest
from pathlib import Path

from lumalift.errors import ConfigError
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.api.enhancer import Enhancer
from lumalift.pipeline.figures.kinds import figure_format
from lumalift.pipeline.figures.series import Series
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.jobs.file import Progress
from lumalift.pipeline.jobs.inputs import pictures_in
from lumalift.pipeline.run.warm_up import warner
from lumalift.pipeline.jobs.whole_file import whole_file
from lumalift.pipeline.messages import counted, log_warning
from lumalift.pipeline.media.read.opening import STANDARD_STREAM, input_name
from lumalift.pipeline.media.read.files import open_source
from lumalift.pipeline.media.source import Source
from lumalift.stages.analysis import metrics
from lumalift.stages.analysis.cuts import CutDetector

Views = dict[str, metrics.View]
"""One frame of each input, by role: original, and maybe result and reference."""


def measure_files(
    original: str,
    result: str | Config | None = None,
    reference: str | None = None,
    settings: InputSettings | None = None,
    *,
    plot: Path | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> list[Series]:
    """`result` is a file, or a config to run on the original. Frames are paired in order."""
    settings = settings or InputSettings()
    config = result if isinstance(result, Config) else None
    given = {"original": original, "result": result, "reference": reference}
    paths = {role: path for role, path in given.items() if isinstance(path, str)}
    if list(paths.values()).count(STANDARD_STREAM) > 1:
        raise ConfigError("only one of the inputs can be standard input (-); name a file for the others")
    plot_format = figure_format(plot) if plot else ""
    with ExitStack() as stack:
        sources = {
            role: stack.enter_context(open_source(path, settings, warn=warner(path)))
            for role, path in paths.items()
        }
        if plot:
            if sources["original"].info.still:
                raise ConfigError("--plot draws figures over time; for one picture use `lumalift compare`")
            inputs = [*(file for source in sources.values() for file in source.files), *pictures_in([config])]
            working = stack.enter_context(whole_file(plot, inputs, overwrite=overwrite))
        series = [Series("original", input_name(original))]
        if result is not None:
            series.append(Series("result", input_name(result) if isinstance(result, str) else "enhanced"))
        meter = _Meter(series)
        for done, views in enumerate(_in_step(sources, paths, config), start=1):
            meter.add(views)
            if progress:
                progress(done, sources["original"].info.expected_frames)
        if plot:
            from lumalift.pipeline.figures.plot import draw_plot

            draw_plot(series, working, plot_format)
    return series


def _in_step(sources: dict[str, Source], paths: dict[str, str], config: Config | None) -> Iterator[Views]:
    enhancer = Enhancer.from_config(config) if config else None
    for done, frames in enumerate(zip_longest(*(source.frames() for source in sources.values()))):
        present = {role: frame for role, frame in zip(sources, frames, strict=True) if frame is not None}
        if ended := [input_name(paths[role]) for role in sources if role not in present]:
            log_warning(f"{ended[0]} ends first, after {counted(done, 'frame')}; the rest is not measured")
            return
        if enhancer:
            present["result"] = enhancer.process(present["original"])
        yield {role: metrics.View(frame) for role, frame in present.items()}


class _Meter:
    def __init__(self, series: Sequence[Series]) -> None:
        self._series = [(each, metrics.Flicker()) for each in series]
        self._cuts = CutDetector()
        self._layout: tuple[object, ...] | None = None
        self._told_of_sizes = False

    def add(self, views: Views) -> None:
        original = views["original"]
        if original.frame.layout != self._layout:
            self._layout, self._cuts = original.frame.layout, CutDetector()
        # Cuts are found in the original alone, so that a result's own flicker is never excused as one.
        event = self._cuts.observe(original.frame).event
        for series, flicker in self._series:
            view = views[series.role]
            figures = view.figures.copy()
            if original.frame.time is not None:
                figures["flicker"] = flicker.update(view, event)
            if view is not original:
                figures |= metrics.change(original, view)
            if (reference := views.get("reference", original)) is not view:
                figures |= metrics.likeness(reference, view)
                self._check_sizes(reference, view)
            series.add(view.frame.time, figures)

    def _check_sizes(self, *pair: metrics.View) -> None:
        if not (self._told_of_sizes or metrics.comparable(*pair)):
            self._told_of_sizes = True
            sizes = " and ".join(f"{view.grey.shape[1]}x{view.grey.shape[0]}" for view in pair)
            log_warning(f"PSNR and SSIM need pictures of one size, so they are left out for {sizes}")
