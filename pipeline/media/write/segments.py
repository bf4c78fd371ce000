"""One file of a recording. It plays at every moment, so a crash costs only its last fragment."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, cast

import av
from av.container import OutputContainer

from lumalift.pipeline.media.live.packets import LivePacket
from lumalift.pipeline.media.write.segment_file import SegmentFile
from lumalift.pipeline.media.live.sinks import PROMPT, LiveSink
from lumalift.pipeline.messages import explaining_write_errors
from lumalift.stages.frame import Frame

ENHANCED, UNTOUCHED = ".mp4", ".original.mkv"

_FRAGMENT_MS = 400
_MP4_OPTIONS = {
    "movflags": "+empty_moov+hybrid_fragmented",  # fragments while it grows, an ordinary MP4 once closed
    "frag_duration": str(_FRAGMENT_MS * 1000),
    "use_editlist": "1",  # or the first frame would be held for as long as the sound encoder's lead-in
}
_MUXERS = {
    ENHANCED: ("mp4", _MP4_OPTIONS),
    UNTOUCHED: ("matroska", {"cluster_time_limit": str(_FRAGMENT_MS)}),
}


class Segment:
    def __init__(
        self,
        folder: Path,
        began: datetime,
        suffix: str,
        make_sink: Callable[[OutputContainer], LiveSink],
        on_closed: Callable[[Path], None],
    ) -> None:
        self._on_closed = on_closed
        with explaining_write_errors(f"in {folder}"):
            self._file = SegmentFile(folder, f"{began:%Y-%m-%d_%H-%M-%S}", suffix)
        self.path = self._file.path
        muxer, options = _MUXERS[suffix]
        with explaining_write_errors(self.path), ExitStack() as on_failure:
            on_failure.callback(self._file.close)
            output = av.open(cast(Any, self._file), "w", format=muxer, container_options=PROMPT | options)
            on_failure.callback(output.close)
            output.metadata["creation_time"] = began.astimezone(UTC).isoformat()
            with self._file.step():
                self._sink = make_sink(output)
            on_failure.pop_all()

    def put(self, item: Frame | LivePacket) -> None:
        with explaining_write_errors(self.path), self._file.step():
            self._sink.put(item)

    def close(self) -> None:
        with explaining_write_errors(self.path), closing(self._file), self._file.step():
            self._sink.close()
        if self.path.exists():
            self._on_closed(self.path)
