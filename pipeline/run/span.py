"""The part of a video that a run delivers."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from lumalift.pipeline.media.source import TIME_SLACK, Item
from lumalift.stages.chain import Enhanced
from lumalift.stages.frame import Frame


@dataclass
class Span:
    """The frames that a run delivers, from `start` up to `end`. Earlier ones only warm the chain up."""

    start: float = -math.inf
    end: float = math.inf
    length: float = math.inf
    """Ends it this long after its first frame."""
    on_read: Callable[[Frame], object] = lambda _: None
    """Sees each frame as it is read, in the reading thread."""
    following: Frame | None = None
    """The first frame past the end, once the run has reached one."""

    @classmethod
    def through(cls, time: float) -> "Span":
        """Up to the frame that is on screen at this time."""
        return cls(end=time + 2 * TIME_SLACK)

    def cut(self, items: Iterator[Item], lookahead: int) -> Iterator[Item]:
        """The items up to the end, and as many frames beyond it as the chain looks ahead."""
        for item in items:
            if isinstance(item, Frame):
                if self.holds(item):
                    self.end = min(self.end, item.time + self.length)
                elif item.time >= self.start:
                    self.following = self.following or item
                    lookahead -= 1
                self.on_read(item)
                if lookahead < 0:
                    return
            yield item

    def holds(self, frame: Frame) -> bool:
        return self.start <= frame.time + TIME_SLACK < self.end

    def within(self, results: Iterable[Enhanced]) -> Iterator[Enhanced]:
        return (result for result in results if self.holds(result.before))
