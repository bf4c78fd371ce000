"""The public way to loop over the enhanced frames of a file, a camera or a stream."""

import math
import os
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from lumalift.errors import ConfigError
from lumalift.pipeline.api.arguments import named
from lumalift.pipeline.api.arrays import check_order
from lumalift.pipeline.config.environment import expand
from lumalift.pipeline.config.load import ConfigSource, StageSource, load_config
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.media.read.live import is_live, open_live
from lumalift.pipeline.media.source import Source
from lumalift.pipeline.run.chains import build_chain
from lumalift.pipeline.run.inputs import open_input
from lumalift.pipeline.run.runner import enhanced_frames
from lumalift.pipeline.run.span import Span
from lumalift.pipeline.wording import setting
from lumalift.stages.frame import Frame
from lumalift.stages.image import convert
from lumalift.stages.image.hdr import to_sdr

_LIVE_LATENCY = 0.25
"""Seconds that a live frame may wait for the caller, which rides out a burst from the network."""


@dataclass(frozen=True, kw_only=True)
class EnhancedFrame:
    """One frame of `frames`."""

    image: NDArray[Any]
    """HxWx3 as a player shows it, and the caller's own: uint8, or uint16 if the source has more bits."""
    time: float
    """Seconds after the source's first frame."""


def frames(
    source: str | os.PathLike[str] | int,
    preset: str | None = None,
    *,
    config: ConfigSource | None = None,
    stages: Sequence[StageSource] | None = None,
    strength: float | None = None,
    start: float | str | None = None,
    end: float | str | None = None,
    sdr: bool | None = None,
    order: Literal["bgr", "rgb"] = "bgr",
) -> Generator[EnhancedFrame, None, None]:
    """The enhanced frames of a file, a camera (by number or name) or a stream URL.

    The source opens when the loop begins, and closes when it is left. A file gives every frame; a live source
    drops those that the loop is too slow for. The other arguments are those of `enhance_file` and `Enhancer`.
    """
    check_order(order)
    overrides = {"strength": strength, "input": named(start=start, end=end), "output": named(sdr=sdr)}
    settings = load_config(config, preset=preset, stages=stages, overrides=overrides)
    if not isinstance(source, str | os.PathLike | int | np.integer):
        raise ConfigError(f"source must be a path, a URL or a camera's number, not {type(source).__name__}")
    return _frames(source, settings, order)


def _frames(source: object, config: Config, order: convert.Order) -> Generator[EnhancedFrame, None, None]:
    opened, span = _open(source, config)
    zero = None if opened.max_latency is not None else 0.0
    with opened, closing(enhanced_frames(opened, build_chain(config), span=span)) as results:
        for result in results:
            frame = to_sdr(result.after) if config.output.sdr else result.after
            zero = frame.time if zero is None else zero
            yield EnhancedFrame(image=_as_shown(frame, order), time=frame.time - zero)


def _open(source: object, config: Config) -> tuple[Source, Span]:
    text = os.fspath(source) if isinstance(source, os.PathLike) else str(source)
    if isinstance(source, int | np.integer) or (isinstance(source, str) and is_live(text)):
        if config.input.start:
            raise ConfigError(f"a live source begins now; leave out {setting('input.start')}")
        live = open_live(expand(text), config.input, max_latency=_LIVE_LATENCY)
        return live, Span(length=config.input.end or math.inf)
    return open_input(text, config.input), Span()


def _as_shown(frame: Frame, order: convert.Order) -> NDArray[Any]:
    import cv2

    planes = convert.plain_rgb(replace(frame, alpha=None), 8 if frame.depth == 8 else 16).planes
    image = cv2.merge(
        [frame.orientation.to_display(plane) for plane in planes[:: -1 if order == "bgr" else 1]]
    )
    return image if frame.pixel_aspect == 1 else cv2.resize(image, frame.format.display_size)
