"""Numbered pictures, such as frame%04d.png, as one video."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

from lumalift.errors import LumaliftError
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.read.damage import Damage
from lumalift.pipeline.media.info import DEFAULT_RATE, VideoInfo, ratio
from lumalift.pipeline.messages import Warn, counted
from lumalift.pipeline.media.read.opening import MAX_STILL_PIXELS, nothing_decodes
from lumalift.pipeline.media.pixels import Converter
from lumalift.pipeline.media.source import TIME_SLACK, Shot, Source, nothing_in_range
from lumalift.pipeline.media.read.pictures import read_tagged_still


@dataclass(frozen=True)
class Pattern:
    folder: Path
    prefix: str
    digits: int
    suffix: str

    @classmethod
    def parse(cls, path: str) -> "Pattern | None":
        """None unless the file's name has a %d or a %0Nd."""
        match = re.fullmatch(r"(.*)%(\d{0,2})d(.*)", Path(path).name, re.DOTALL)
        return cls(Path(path).parent, match[1], int(match[2] or 0), match[3]) if match else None

    def name(self, number: int) -> str:
        return f"{self.prefix}{number:0{self.digits}}{self.suffix}"

    def existing(self) -> list[tuple[int, Path]]:
        """The matching files by number, so that 9 comes before 10."""
        form = re.compile(rf"{re.escape(self.prefix)}([0-9]{{{self.digits or 1},}}){re.escape(self.suffix)}")
        paths = self.folder.iterdir() if self.folder.is_dir() else ()
        return sorted((int(match[1]), path) for path in paths if (match := form.fullmatch(path.name)))


class SequenceSource(Source):
    def __init__(self, name: str, pictures: list[tuple[int, Path]], settings: InputSettings, warn: Warn):
        rate = ratio(settings.fps) or DEFAULT_RATE
        self._name, self._warn, self._step = name, warn, float(1 / rate)
        self.files = tuple(path for _, path in pictures)
        self.numbers = tuple(number for number, _ in pictures)
        self.damage = Damage(name, settings.strict)
        start, end = settings.start or 0, settings.end or len(pictures) * self._step
        wanted = [n for n in range(len(pictures)) if start <= n * self._step + TIME_SLACK < end]
        if not wanted:
            raise nothing_in_range(name, (len(pictures) - 1) * self._step)
        shots = self._read(wanted)
        first = next(shots, None)
        if first is None:
            raise nothing_decodes(name, MAX_STILL_PIXELS)
        self.first, self._shots = first.frame, chain([first], shots)
        self.info = VideoInfo(
            rate=rate,
            duration=len(wanted) * self._step,
            zero=wanted[0] * self._step,
            icc_profile=self._profile,
            first_number=pictures[wanted[0]][0],
        )
        if settings.fps is None:
            warn(f"pictures have no frame rate, so {DEFAULT_RATE} fps is a guess; set it with --input-fps")
        absent = pictures[-1][0] - pictures[0][0] + 1 - len(pictures)
        if absent > 0:
            warn(f"the numbering skips {counted(absent, 'picture')}; the others follow one another directly")

    def _read(self, wanted: list[int]) -> Iterator[Shot]:
        converter = Converter()
        for index in wanted:
            path, time, complaints = self.files[index], index * self._step, list[str]()
            try:
                frame, info = read_tagged_still(str(path), complaints.append)
            except LumaliftError as error:
                self.damage.fault(refused=True)
                self._warn(f"skipped a picture: {error}")
                continue
            self._profile = info.icc_profile
            self.damage.frame(time, self._step, concealed=bool(complaints))
            yield Shot(replace(converter.upright(frame), time=time), self._step)

    def read(self) -> Iterator[Shot]:
        yield from self._shots
        if self.damage.gaps:
            self._warn(str(self.damage))
