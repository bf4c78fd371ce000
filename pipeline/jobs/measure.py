"""Measure a picture or a video, alone or beside a result and a reference."""

from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing
from itertools import count
from pathlib import Path

from lumalift.errors import ConfigError
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.figures.kinds import figure_format
from lumalift.pipeline.figures.measurements import Measurements
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.jobs.inputs import pictures_in
from lumalift.pipeline.jobs.whole_file import whole_file
from lumalift.pipeline.media.names import STANDARD_STREAM, input_name
from lumalift.pipeline.media.read.file_source import FileSource
from lumalift.pipeline.messages import counted, log_warning
from lumalift.pipeline.run.chains import build_chain
from lumalift.pipeline.run.inputs import open_input, plain_frames
from lumalift.pipeline.run.runner import Progress, enhanced_frames
from lumalift.stages.analysis import metrics
from lumalift.stages.analysis.cuts import CutDetector

Views = dict[str, metrics.MeasuredFrame]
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
) -> list[Measurements]:
    """`result` is a file, or a config to run on the original. Frames are paired in order."""
    settings = settings or InputSettings()
    config = result if isinstance(result, Config) else None
    given = {"original": original, "result": result, "reference": reference}
    paths = {role: path for role, path in given.items() if isinstance(path, str)}
    if list(paths.values()).count(STANDARD_STREAM) > 1:
        raise ConfigError("only one of the inputs can be standard input (-); name a file for the others")
    plot_format = figure_format(plot) if plot else ""
    with ExitStack() as stack:
        sources = {role: stack.enter_context(open_input(path, settings)) for role, path in paths.items()}
        if plot:
            if sources["original"].first.photo:
                raise ConfigError("--plot draws figures over time; for one picture use `lumalift compare`")
            inputs = [*(file for source in sources.values() for file in source.files), *pictures_in([config])]
            working = stack.enter_context(whole_file(plot, inputs, overwrite=overwrite))
        measured = [Measurements("original", input_name(original))]
        if result is not None:
            measured.append(
                Measurements("result", input_name(result) if isinstance(result, str) else "enhanced")
            )
        meter = _Meter(measured)
        for done, views in enumerate(stack.enter_context(closing(_in_step(sources, config))), start=1):
            meter.add(views)
            if progress:
                progress(done, sources["original"].info.expected_frames)
        if plot:
            from lumalift.pipeline.figures.plot import draw_plot

            draw_plot(measured, working, plot_format)
    return measured


def _in_step(sources: dict[str, FileSource], config: Config | None) -> Generator[Views, None, None]:
    chain = build_chain(config or Config(stages=()))
    with ExitStack() as stack:
        results = stack.enter_context(closing(enhanced_frames(sources["original"], chain)))
        others = {
            role: stack.enter_context(closing(plain_frames(source)))
            for role, source in sources.items()
            if role != "original"
        }
        for done in count():
            result = next(results, None)
            found = {"original": result.before if result else None}
            found |= {role: next(frames, None) for role, frames in others.items()}
            if not any(found.values()):
                return
            if ended := [sources[role].name for role, frame in found.items() if frame is None]:
                log_warning(
                    f"{ended[0]} ends first, after {counted(done, 'frame')}; the rest is not measured"
                )
                return
            if config and result:
                found |= {"original": result.unenhanced, "result": result.after}
            yield {role: metrics.MeasuredFrame(frame) for role, frame in found.items() if frame}


class _Meter:
    def __init__(self, measured: Sequence[Measurements]) -> None:
        self._measured = [(each, metrics.Flicker()) for each in measured]
        self._cuts = CutDetector()
        self._told_of_sizes = False

    def add(self, views: Views) -> None:
        original = views["original"]
        # Cuts are found in the original alone, so that a result's own flicker is never excused as one.
        transition = self._cuts.observe(original.frame).transition
        for measured, flicker in self._measured:
            view = views[measured.role]
            figures = view.figures.copy()
            if not original.frame.photo:
                figures["flicker"] = flicker.update(view, transition)
            if view is not original:
                figures |= metrics.change(original, view)
            if (reference := views.get("reference", original)) is not view:
                figures |= metrics.likeness(reference, view)
                self._check_sizes(reference, view)
            measured.add(None if view.frame.photo else view.frame.time, figures)

    def _check_sizes(self, *pair: metrics.MeasuredFrame) -> None:
        if not (self._told_of_sizes or metrics.comparable(*pair)):
            self._told_of_sizes = True
            sizes = " and ".join(f"{view.grey.shape[1]}x{view.grey.shape[0]}" for view in pair)
            log_warning(f"PSNR and SSIM need pictures of one size, so they are left out for {sizes}")
