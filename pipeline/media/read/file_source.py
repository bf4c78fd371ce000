"""What videos, pictures and numbered pictures have in common."""

from abc import abstractmethod
from collections.abc import Iterator
from pathlib import Path

from lumalift.errors import LumaliftError
from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.read.damage import Damage
from lumalift.pipeline.media.source import Packet, Source, Start
from lumalift.pipeline.messages import clock_time
from lumalift.pipeline.wording import setting
from lumalift.stages.frame import Frame


class FileSource(Source):
    """A source with an end. Opening it decodes its first frame, so what it holds is known at once."""

    info: VideoInfo
    first: Frame
    files: tuple[Path, ...]
    damage: Damage

    def read(self) -> Iterator[Start | Frame | Packet]:
        yield Start(self.first.format, self.info)
        yield from self._contents()

    @abstractmethod
    def _contents(self) -> Iterator[Frame | Packet]:
        """Every frame, the first included, and the packets in between."""

    @property
    def repaired(self) -> int:
        """Frames whose pixels or timestamp had to be put right."""
        return self.damage.repaired


class PhotoSource(FileSource):
    def __init__(self, path: str, frame: Frame, info: VideoInfo) -> None:
        self.name, self.files, self.damage = path, (Path(path),), Damage(path)
        self.first, self.info = frame, info

    def _contents(self) -> Iterator[Frame]:
        yield self.first


def nothing_in_range(name: str, last_time: float) -> LumaliftError:
    return LumaliftError(
        f"{name} has no frame between {setting('input.start')} and {setting('input.end')}; "
        f"the nearest is at {clock_time(last_time)}"
    )
