"""Animated WebP as a video, through Pillow."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from io import BytesIO
from itertools import chain
from pathlib import Path

import numpy as np
from PIL.WebPImagePlugin import WebPImageFile

from lumalift.errors import LumaliftError
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media import photo_tags
from lumalift.pipeline.media.info import ratio
from lumalift.pipeline.media.read.damage import Damage
from lumalift.pipeline.media.read.file_source import FileSource, nothing_in_range
from lumalift.pipeline.media.read.opening import MAX_VIDEO_PIXELS, check_size
from lumalift.pipeline.media.read.stills.arrays import decoding, frame_of
from lumalift.pipeline.media.source import TIME_SLACK
from lumalift.pipeline.messages import Warn
from lumalift.stages.frame import Frame

_TICK = Fraction(1, 1000)
_TOO_SHORT, _INSTEAD = 10, 100
"""Milliseconds. Browsers show a frame that states no more than the first for the second."""


class AnimationSource(FileSource):
    def __init__(self, path: str, data: bytes, settings: InputSettings, warn: Warn) -> None:
        self.name, self.files, self._settings, self._warn = path, (Path(path),), settings, warn
        self.damage = Damage(path, settings.strict)
        width, height = (1 + int.from_bytes(data[start : start + 3], "little") for start in (24, 27))
        check_size(path, width, height, MAX_VIDEO_PIXELS)  # opening it allocates the canvas
        with decoding(path, "WebP"):
            self._file = WebPImageFile(BytesIO(data))
            self._file.load()
        tags, step = photo_tags.info_from(self._file.info), self._duration()
        self._turn, self._time = photo_tags.orientation_in(tags.exif), Fraction(0)
        frames = self._read()
        first = next(frames, None)
        if first is None:
            raise nothing_in_range(path, float(self._time - self._duration()))
        self.first, self._frames = first, chain([first], frames)
        length = min(float(self._file.n_frames * step), settings.end or np.inf) - first.time
        self.info = replace(
            tags,
            rate=1 / step,
            duration=length if length > 0 else None,
            zero=first.time,
            time_base=None if settings.fps else _TICK,
        )

    def _duration(self) -> Fraction:
        """Of the frame that was loaded last."""
        if rate := ratio(self._settings.fps):
            return 1 / rate
        stated: int = self._file.info.get("duration", 0)  # a frame that fails to load has none
        return _TICK * (stated if stated > _TOO_SHORT else _INSTEAD)

    def _read(self) -> Iterator[Frame]:
        for number in range(self._file.n_frames):
            time = float(self._time)
            if time + TIME_SLACK >= (self._settings.end or np.inf):
                return
            try:
                with decoding(self.name, "WebP"):
                    self._file.seek(number)
                    frame = frame_of(np.asarray(self._file))
            except LumaliftError:  # each frame is painted over the last, so the rest is lost too
                step = float(self._duration())
                self.damage.ended_early((self._file.n_frames - number) * step, step)
                return
            duration = self._duration()
            self._time += duration
            self.damage.frame(time, float(duration))
            if time + TIME_SLACK >= (self._settings.start or 0):
                yield replace(frame, time=time, duration=float(duration), orientation=self._turn)

    def _contents(self) -> Iterator[Frame]:
        yield from self._frames
        if self.damage.gaps:
            self._warn(str(self.damage))
