"""One progressive frame for each interlaced one."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from typing import Generic, TypeVar

import av
import av.filter

from lumalift.pipeline.io_settings import Deinterlace

Label = TypeVar("Label")

_SMALLEST_SIDE = 8


class Deinterlacer(Generic[Label]):
    """The filter changes the time base, so each frame's timing travels beside it, as a label."""

    def __init__(self, mode: Deinterlace) -> None:
        self._mode = mode
        self._graph: av.filter.Graph | None = None
        self._form: tuple[object, ...] = ()
        self._labels: deque[Label] = deque()

    def push(self, picture: av.VideoFrame, label: Label) -> Iterator[tuple[av.VideoFrame, Label]]:
        form = picture.width, picture.height, picture.format.name, picture.colorspace, picture.color_range
        if form != self._form:
            yield from self.flush()
            self._form = form
        wanted = self._mode == "on" or (self._mode == "auto" and picture.interlaced_frame)
        if self._graph is None and wanted and min(picture.width, picture.height) >= _SMALLEST_SIDE:
            self._graph = self._build(picture)
        if self._graph is None:
            yield picture, label
            return
        picture.pts = 0
        self._labels.append(label)
        self._graph.vpush(picture)
        yield from self._pull(self._graph)

    def flush(self) -> Iterator[tuple[av.VideoFrame, Label]]:
        if self._graph is not None:
            graph, self._graph = self._graph, None
            graph.vpush(None)
            yield from self._pull(graph)

    def _pull(self, graph: av.filter.Graph) -> Iterator[tuple[av.VideoFrame, Label]]:
        with suppress(BlockingIOError, EOFError):
            while True:
                yield graph.vpull(), self._labels.popleft()

    def _build(self, picture: av.VideoFrame) -> av.filter.Graph:
        graph = av.filter.Graph()
        entry = graph.add(
            "buffer",
            video_size=f"{picture.width}x{picture.height}",
            pix_fmt=picture.format.name,
            time_base="1/1000",
            colorspace=str(int(picture.colorspace)),
            range=str(int(picture.color_range)),
        )
        which = "all" if self._mode == "on" else "interlaced"
        graph.link_nodes(entry, graph.add("bwdif", f"mode=send_frame:deint={which}"), graph.add("buffersink"))
        return graph
