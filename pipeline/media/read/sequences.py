"""Numbered pictures, such as frame%04d.png, as one video."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

from lumalift.errors import LumaliftError
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.info import DEFAULT_RATE, VideoInfo, ratio
from lumalift.pipeline.media.pixels import Converter
from lumalift.pipeline.media.read.bits import with_true_bits
from lumalift.pipeline.media.read.damage import Damage
from lumalift.pipeline.media.read.file_source import FileSource, nothing_in_range
from lumalift.pipeline.media.read.opening import MAX_STILL_PIXELS, nothing_decodes
from lumalift.pipeline.media.read.pictures import DAMAGED, read_tagged_still
from lumalift.pipeline.media.source import TIME_SLACK
from lumalift.pipeline.messages import Warn, counted
from lumalift.pipeline.wording import setting
from lumalift.stages.frame import Frame


class SequenceSource(FileSource):
    def __init__(self, name: str, pictures: list[tuple[int, Path]], settings: InputSettings, warn: Warn):
        rate = ratio(settings.fps) or DEFAULT_RATE
        self.name, self._warn, self._step = name, warn, float(1 / rate)
        self.files = tuple(path for _, path in pictures)
        self.numbers = tuple(number for number, _ in pictures)
        self.damage = Damage(name, settings.strict)
        start, end = settings.start or 0, settings.end or len(pictures) * self._step
        wanted = [n for n in range(len(pictures)) if start <= n * self._step + TIME_SLACK < end]
        if not wanted:
            raise nothing_in_range(name, (len(pictures) - 1) * self._step)
        frames = self._read(wanted, settings.bits)
        first = next(frames, None)
        if first is None:
            raise nothing_decodes(name, MAX_STILL_PIXELS)
        self.first, self._frames = first, chain([first], frames)
        own_tags = ["each picture's EXIF and XMP data"] if self._tags.exif or self._tags.xmp else []
        self.info = VideoInfo(
            rate=rate,
            duration=len(wanted) * self._step,
            zero=wanted[0] * self._step,
            icc_profile=self._tags.icc_profile,
            not_carried=(*self._tags.not_carried, *own_tags),
            first_number=pictures[wanted[0]][0],
        )
        if settings.fps is None:
            warn(
                f"pictures have no frame rate, so {DEFAULT_RATE} fps is a guess; "
                f"set it with {setting('input.fps')}"
            )
        absent = pictures[-1][0] - pictures[0][0] + 1 - len(pictures)
        if absent > 0:
            warn(f"the numbering skips {counted(absent, 'picture')}; the others follow one another directly")

    def _read(self, wanted: list[int], bits: int | None) -> Iterator[Frame]:
        converter, has_warned = Converter(), False
        for index in wanted:
            path, time, complaints = self.files[index], index * self._step, list[str]()
            try:
                frame, info = read_tagged_still(str(path), complaints.append)
            except LumaliftError as error:
                self.damage.fault(refused=True)
                self._warn(f"skipped a picture: {error}")
                continue
            self._tags, frame = info, with_true_bits(frame, bits)
            if not has_warned and (notes := [note for note in complaints if note != DAMAGED]):
                self._warn(f"in {path.name}, and perhaps in later pictures: {'; '.join(notes)}")
                has_warned = True
            self.damage.frame(time, self._step, concealed=DAMAGED in complaints)
            yield replace(converter.upright(frame), time=time, duration=self._step, photo=False)

    def _contents(self) -> Iterator[Frame]:
        yield from self._frames
        if self.damage.gaps:
            self._warn(str(self.damage))
