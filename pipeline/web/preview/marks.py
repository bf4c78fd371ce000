"""The stretch of a file that is marked on the timeline."""

import math
from dataclasses import asdict, dataclass
from typing import Literal

from lumalift.pipeline.config.model import Config
from lumalift.pipeline.media.read.playback import Place
from lumalift.pipeline.media.source import TIME_SLACK


@dataclass(frozen=True)
class Marks:
    """Seconds as --start and --end take them. One that is not set leaves that end open."""

    start: float | None = None
    end: float | None = None

    def moved(self, edge: Literal["start", "end"], place: Place) -> "Marks":
        """With that frame as the first or the last. The other mark goes if it is on the wrong side."""
        if edge == "start":
            start = _rounded(place.time)
            return Marks(start, self.end if self.end and self.end > start else None)
        end = _rounded(place.time + place.length)
        return Marks(self.start if (self.start or 0) < end else None, end)

    @classmethod
    def following(cls, place: Place, seconds: float) -> "Marks":
        return cls(_rounded(place.time), _rounded(place.time + seconds))

    def holds(self, time: float) -> bool:
        return (self.start or 0) <= time + TIME_SLACK < (self.end or math.inf)

    def applied_to(self, config: Config) -> Config:
        narrowed = config.input.model_copy(
            update={key: at for key, at in asdict(self).items() if at is not None}
        )
        return config.model_copy(update={"input": narrowed})


def _rounded(seconds: float) -> float:
    """To the millisecond, which is within the slack of --start and --end."""
    return round(max(seconds, 0), 3)
