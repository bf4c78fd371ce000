"""Where each stage of a chain looks and acts: regions and black bars, carried through crops and scaling."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

from lumalift.stages.analysis.bars import Bars
from lumalift.stages.frame import Format, Frame, Plane
from lumalift.stages.geometry.window import GeometryStage, Window
from lumalift.stages.image import convert
from lumalift.stages.kernels import loops
from lumalift.stages.regions import Regions
from lumalift.stages.stage import Stage

_log = logging.getLogger("lumalift")


@dataclass(frozen=True, eq=False)
class StageView:
    """What one stage sees of the source."""

    mask: Plane | None
    """At the size of the frames that reach the stage."""
    crop: Window | None = None
    """The part of the source that those frames show; None is all of it."""
    source_mask: Plane | None = None
    """At the size of that part."""

    def of(self, source: Frame) -> Frame:
        return self.crop.frame(source) if self.crop else source


class Framing:
    """The geometry of one chain on one source: what each stage sees, and where the result may differ.

    It holds for as long as the source keeps its format and its bars.
    """

    def __init__(self, source: Frame, stages: Sequence[Stage[Any]], regions: Regions, bars: Bars) -> None:
        self.format, self.bars = source.format, bars
        self.views: list[StageView] = []
        """One for each stage. Stages with no change of geometry between them share theirs."""
        self._windows: list[Window] = []
        mask = _measure_mask(source, regions, bars)
        view, reaching = StageView(mask, source_mask=mask), self.format
        for stage in stages:
            self.views.append(view)
            if isinstance(stage, GeometryStage):
                window = stage.window(reaching)
                crop = _source_part(view.crop or Window.whole(self.format), window, reaching)
                view = StageView(_carried(view.mask, window), crop, _carried(mask, crop))
                bars, reaching = _carried_bars(bars, window, reaching), window.format(reaching)
                self._windows.append(window)
        self._output_bars = bars
        self.crop = view.crop or Window.whole(self.format)
        """The part of the source that the result shows."""
        pairs = zip(self.views, stages, strict=True)
        self._first = next((seen for seen, stage in pairs if not isinstance(stage, GeometryStage)), view)
        self._weights = regions.apply_weights(source)
        """For each plane of the result, how much of the enhancement shows; None is all of it."""
        if self._weights is not None:
            self._weights = list(self.reframed(replace(source, planes=tuple(self._weights))).planes)

    def first_view(self, source: Frame) -> Frame:
        """The part of the source that is left when the first stage enhances it."""
        return self._first.of(source)

    def confined(self, enhanced: Frame, source: Frame) -> Frame:
        """The enhanced picture inside the regions and between the bars, and the source elsewhere."""
        if self._weights is None and not self._output_bars:
            return enhanced
        original = self.reframed(source)
        if self._weights is not None:
            mixed = convert.blank_like(enhanced)
            for planes in zip(original.planes, enhanced.planes, self._weights, mixed.planes, strict=True):
                loops.crossfade(*planes)
            enhanced = mixed
        return self._output_bars.restored(enhanced, original) if self._output_bars else enhanced

    def reframed(self, frame: Frame) -> Frame:
        """A frame like the source's, cropped and scaled as the chain does."""
        return reduce(lambda picture, window: window.frame(picture), self._windows, frame)


def _measure_mask(source: Frame, regions: Regions, bars: Bars) -> Plane | None:
    mask = regions.measure_mask(source)
    if mask is not None and not mask.any():
        if not bars:  # a change of bars would say it again
            width, height = source.format.display_size
            _log.warning(f"the regions leave nothing of this {width}x{height} picture to measure; check them")
        mask = None
    return bars.masked(mask, source) if bars else mask


def _source_part(crop: Window, window: Window, given: Format) -> Window:
    """The part of the source that `window` takes from frames which show `crop` of it."""
    across, down = crop.width / given.width, crop.height / given.height
    left, top = int(window.left * across), int(window.top * down)
    width = min(max(round(window.width * across), 1), crop.width - left)
    height = min(max(round(window.height * down), 1), crop.height - top)
    return Window(crop.left + left, crop.top + top, width, height, (width, height), crop.pixel_aspect)


def _carried(mask: Plane | None, window: Window) -> Plane | None:
    """A window that leaves nothing to measure is measured whole."""
    carried = None if mask is None else window.plane(mask).copy()
    return carried if carried is not None and carried.any() else None


def _carried_bars(bars: Bars, window: Window, given: Format) -> Bars:
    def along(thickness: tuple[int, int], full: int, start: int, length: int, size: int) -> tuple[int, int]:
        kept = thickness[0] - start, thickness[1] - (full - start - length)
        first, last = (round(min(max(each, 0), length) * size / length) for each in kept)
        return first, last

    return Bars(
        along(bars.rows, given.height, window.top, window.height, window.size[1]),
        along(bars.columns, given.width, window.left, window.width, window.size[0]),
    )
