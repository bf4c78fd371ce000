"""What every output takes."""

from abc import ABC, abstractmethod
from collections import Counter

from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.messages import counted
from lumalift.pipeline.media.source import Extras, SidePacket
from lumalift.stages.frame import Frame


class Sink(ABC):
    """One thread at a time may use it."""

    frames = 0
    """How many have reached the output."""

    @abstractmethod
    def write(self, frame: Frame, duration: float | None = None) -> None: ...

    def carry(self, packets: list[SidePacket]) -> None:  # noqa: B027 (most formats hold frames alone)
        """Pass sound and subtitles on."""

    def close(self, *, hurry: bool = False) -> None:  # noqa: B027
        """Make the output playable. In a hurry, frames that are still in the encoder may be given up."""


def lost_without_container(info: VideoInfo, extras: Extras | None) -> list[str]:
    """What an output of bare frames leaves behind."""
    lost = list(info.not_carried)
    if extras is not None:
        kinds = Counter(stream.type for stream in extras.container.streams if stream is not extras.video)
        lost += [counted(number, f"{kind} track") for kind, number in kinds.items()]
        lost += ["the chapters"] if extras.container.chapters() else []
    return lost
