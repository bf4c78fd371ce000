"""What a job reports back."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class FileResult:
    source: str
    target: str
    frames_read: int
    frames_written: int
    frames_repaired: int
    """Frames in which the decoder hid an error, plus frames whose timestamp was put right."""
    frames_lost: int
    """Frames of a damaged input that did not decode: an estimate from its timestamps and its header."""
    gaps: tuple[tuple[float, float], ...]
    """The start and end of each damaged stretch, in seconds after the input's first frame."""
    warnings: tuple[str, ...]
    seconds: float
    """How long the job took."""
