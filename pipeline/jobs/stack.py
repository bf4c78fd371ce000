"""Stack a span of video into one enhanced picture."""

from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Literal, NamedTuple

import cv2

from lumalift.errors import ConfigError
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.figures.kinds import checked_suffix
from lumalift.pipeline.jobs.inputs import pictures_in
from lumalift.pipeline.jobs.whole_file import whole_file
from lumalift.pipeline.media.names import input_name
from lumalift.pipeline.media.pixels import Converter
from lumalift.pipeline.media.read.file_source import FileSource
from lumalift.pipeline.media.write.pictures import STILL_FORMATS, encode_still
from lumalift.pipeline.media.write.sdr import as_sdr, is_tone_mapped, note_hdr_picture
from lumalift.pipeline.messages import Warn, clock_time, counted, warner
from lumalift.pipeline.run.chains import build_chain
from lumalift.pipeline.run.inputs import open_input, plain_frames
from lumalift.pipeline.run.runner import Progress
from lumalift.pipeline.wording import setting
from lumalift.stages.analysis.alignment import Box
from lumalift.stages.frame import Frame
from lumalift.stages.geometry.window import GeometryParams
from lumalift.stages.image.hdr import to_sdr
from lumalift.stages.regions import Rect, Regions, Shape
from lumalift.stages.restore import stacking

_MAX_FRAMES = 1024
_MAX_BYTES = 1 << 30
_MIN_REGION = 8
_OVERHANG = 1.0
"""Displayed pixels by which a region may stick out, as rounded fractions do."""

Units = Literal["pixels", "fraction"]


class StackDetails(NamedTuple):
    """What an observer learns of a finished stack."""

    source: FileSource
    """Closed by now."""
    times: list[float]
    """Of every frame that was read, used or not."""
    picture: Frame
    """As it went to the encoder."""


def stack_file(
    source: str,
    target: Path,
    config: Config,
    *,
    region: Shape | None = None,
    units: Units = "pixels",
    align: bool = True,
    deep: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
    warn: Warn | None = None,
    observer: Callable[[StackDetails], None] | None = None,
) -> stacking.Stacked:
    """`region`, in `units`, is what to hold still. `deep` writes 16 bits even from 8-bit video."""
    kind = STILL_FORMATS[checked_suffix(target, list(STILL_FORMATS))]
    warn = warn or warner(input_name(source))
    if deep and kind == "jpeg":
        raise ConfigError("JPEG has 8 bits; write a .png or a .tif, or leave out --16-bit")
    with open_input(source, config.input, warn) as opened:
        if opened.first.photo:
            raise ConfigError(f"{source} is one picture; name a video, or numbered pictures as in f%04d.png")
        box = _box(region, units, opened.first, warn) if region else None
        inputs = [*opened.files, *pictures_in([config])]
        with whole_file(target, inputs, overwrite=overwrite, originals=opened.files) as working:
            with closing(plain_frames(opened)) as all_frames:
                frames = _stackable(all_frames, opened.first, warn)
            visits, total = count(1), stacking.PASSES if align else 1
            stacked = stacking.stack(
                frames,
                box,
                align=align,
                on_visit=lambda: progress(next(visits) // total, len(frames)) if progress else None,
            )
            if len(frames) == 1:
                warn(
                    f"there is only one frame between {setting('input.start')} and {setting('input.end')}, "
                    "so nothing is averaged"
                )
            if unlike := len(stacked.left_out):
                warn(f"left out {counted(unlike, 'frame')} that could not be aligned with the first")
            enhanced = stacked.frame
            crops = any(isinstance(spec.params, GeometryParams) for spec in config.stages)
            if crops or (config.stages and config.strength):
                enhanced = build_chain(config, warn).process(stacking.trusted(stacked, opened.first))
            depth = 16 if deep or (opened.first.depth > 8 and kind != "jpeg") else 8
            suffix, wanted, info = target.suffix.lower(), replace(enhanced.format, depth=depth), opened.info
            note_hdr_picture(suffix, wanted, config.output, warn)
            if wanted.transfer != "sdr" and is_tone_mapped(suffix, wanted, config.output):
                enhanced, info, depth = to_sdr(enhanced), as_sdr(wanted, info).info, 16 if deep else 8
            picture = Converter().to_rgb(enhanced, depth)
            working.write_bytes(encode_still(picture, kind, config.output.quality, info, warn))
    if observer:
        observer(StackDetails(opened, [frame.time for frame in frames], picture))
    return stacked


def _stackable(all_frames: Iterable[Frame], first: Frame, warn: Warn) -> list[Frame]:
    """As many as fit in memory, up to a change of size."""
    frames: list[Frame] = []
    most = min(max(_MAX_BYTES // sum(plane.nbytes for plane in first.planes), 2), _MAX_FRAMES)
    for frame in all_frames:
        if len(frames) == most or frame.format != first.format:
            cause = f"{most} frames of this size are the limit" if len(frames) == most else "the size changes"
            warn(
                f"{cause}, so the stack ends at {clock_time(frame.time)}; "
                f"see {setting('input.start')} and {setting('input.end')}"
            )
            break
        # A copy, so that the decoder has its own buffers back.
        frames.append(replace(frame, planes=tuple(plane.copy() for plane in frame.planes), alpha=None))
    return frames


def _box(region: Shape, units: Units, frame: Frame, warn: Warn) -> Box:
    width, height = frame.format.display_size
    mask = Regions(measure=(region,), units=units).measure_mask(frame)
    assert mask is not None
    box = Box(*cv2.boundingRect(mask))
    is_small = min(box.width, box.height) < _MIN_REGION
    if region.rect and _overhang(region.rect, units, width, height) > _OVERHANG:
        outside = f"{setting('region')} reaches outside the {width}x{height} picture"
        if units == "fraction":
            raise ConfigError(f"{outside}; keep LEFT, TOP, LEFT+WIDTH and TOP+HEIGHT between 0 and 1")
        if is_small:
            raise ConfigError(f"{outside}; give LEFT,TOP,WIDTH,HEIGHT within it")
        warn(f"{outside}, so only the part inside is held still")
    if is_small:
        raise ConfigError(
            f"{setting('region')} must cover at least {_MIN_REGION}x{_MIN_REGION} pixels "
            f"of this {width}x{height} picture; choose a larger one"
        )
    return box


def _overhang(rect: Rect, units: Units, width: int, height: int) -> float:
    """How many pixels the rectangle sticks out of a picture of this size."""
    across, down = (width, height) if units == "fraction" else (1, 1)
    left, top, wide, high = rect
    return max(-left * across, -top * down, (left + wide) * across - width, (top + high) * down - height)
