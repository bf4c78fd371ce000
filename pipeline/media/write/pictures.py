"""Frames to picture files."""

from collections.abc import Iterator
from pathlib import Path

from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.messages import Warn
from lumalift.pipeline.media.sink import Sink, lost_without_container
from lumalift.pipeline.media.source import Extras
from lumalift.pipeline.media.read.pictures import encode_still
from lumalift.stages.frame import Frame


class PictureSink(Sink):
    def __init__(
        self,
        paths: Iterator[Path],
        kind: str,
        quality: int,
        info: VideoInfo,
        extras: Extras | None,
        warn: Warn,
    ) -> None:
        self._paths, self._kind, self._quality, self._info, self._warn = paths, kind, quality, info, warn
        if lost := lost_without_container(info, extras):
            warn(f"not kept in pictures: {', '.join(lost)}")

    def write(self, frame: Frame, duration: float | None = None) -> None:
        warn = (lambda _: None) if self.frames else self._warn
        next(self._paths).write_bytes(encode_still(frame, self._kind, self._quality, self._info, warn))
        self.frames += 1
