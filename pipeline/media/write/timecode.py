"""SMPTE timecode: the label of a video's first frame."""

import re
from fractions import Fraction

_TIMECODE = re.compile(r"(\d\d):([0-5]\d):([0-5]\d)([:;.])(\d{2,3})", re.ASCII)


def advanced(timecode: str, frames: int, rate: Fraction) -> str | None:
    """The label so many frames later. None if this is no timecode for the rate."""
    match, per_second = _TIMECODE.fullmatch(timecode), round(rate)
    if match is None or int(match[5]) >= per_second:
        return None
    hours, minutes, seconds, frame = map(int, match.group(1, 2, 3, 5))
    drops = match[4] != ":"
    if drops and per_second % 30:
        return None
    # Drop-frame counting skips the first labels of each minute, except of every tenth.
    skipped = per_second // 15 if drops else 0
    per_minute = 60 * per_second - skipped
    minutes += 60 * hours
    number = minutes * per_minute + minutes // 10 * skipped + seconds * per_second + frame + frames

    tens, number = divmod(number, 10 * per_minute + skipped)
    minutes = max(number - skipped, 0) // per_minute
    seconds, frame = divmod(number - minutes * per_minute, per_second)
    hours, minutes = divmod(10 * tens + minutes, 60)
    return f"{hours % 24:02}:{minutes:02}:{seconds:02}{';' if drops else ':'}{frame:02}"
