"""One parser for each kind of value that people type, in a flag, a config or a stage's short form.

Each leaves what is not text as it is, and raises ValueError with the remedy for text that it cannot read.
"""

import re
from fractions import Fraction

_DECIMAL = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)"
_NUMBER = re.compile(rf"[-+]?{_DECIMAL}(?:e[-+]?\d+)?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_CLOCK_TIME = re.compile(r"(?:(\d+):(?=[0-5]?\d:))?(\d+):([0-5]?\d(?:[.,]\d*)?)", re.ASCII)
_TIME_UNITS = {
    r"h|hrs?|hours?": 3600,
    r"m|mins?|minutes?": 60,
    r"s|secs?|seconds?": 1,
    r"ms": 0.001,
}
_TIME_WITH_UNITS = re.compile("".join(rf"(?:({_DECIMAL}) ?(?:{unit}) ?)?" for unit in _TIME_UNITS), re.ASCII)
_TIMES = r"\s*[x\u00d7*]\s*"
_NAMED_SIZES = {
    "240p": "320x240",
    "360p": "640x360",
    "480p": "640x480",
    "vga": "640x480",
    "540p": "960x540",
    "720p": "1280x720",
    "hd": "1280x720",
    "1080p": "1920x1080",
    "fhd": "1920x1080",
    "1440p": "2560x1440",
    "2160p": "3840x2160",
    "4k": "3840x2160",
}
_MIN_BITRATE, _MAX_BITRATE = 10_000, 1_000_000_000


def number(text: str) -> float | None:
    """With a decimal point or a decimal comma. None if it is no number, or may be in thousands, as 1,500."""
    text = text.strip().lower()
    return _decimal(text) if _NUMBER.fullmatch(text) and not _MAYBE_THOUSANDS.fullmatch(text) else None


def share(text: str) -> float | None:
    """A number, or a percentage."""
    if not text.rstrip().endswith("%"):
        return number(text)
    percent = number(text.rstrip()[:-1])
    return None if percent is None else percent / 100


def numbers(text: str) -> list[str] | None:
    """The parts of a list such as 8,8 or 8x8; None if it is not one."""
    parts = re.split(rf"\s*,\s*|{_TIMES}", text.strip().lower())
    return parts if len(parts) > 1 and all(_NUMBER.fullmatch(part) for part in parts) else None


def seconds(value: object) -> object:
    """90, 90s, 1m30s, 1:30 or 00:01:30,5."""
    if not isinstance(value, str):
        return value
    text = value.strip().lower()
    if (plain := number(text)) is not None:
        return plain
    if match := _CLOCK_TIME.fullmatch(text) or (_TIME_WITH_UNITS.fullmatch(text) if text else None):
        parts = zip(match.groups(), _TIME_UNITS.values(), strict=False)
        return sum(_decimal(part) * unit for part, unit in parts if part)
    raise ValueError("give seconds, a time with units or [HH:]MM:SS, such as 90, 5m or 1:30")


def frame_rate(value: object) -> object:
    """25, 29,97, 30000/1001 or 30fps."""
    if not isinstance(value, str):
        return value
    text = value.strip().lower().removesuffix("fps").strip()
    if _NUMBER.fullmatch(text):
        return _decimal(text)  # no rate is in thousands
    if re.fullmatch(r"\d{1,9} ?/ ?[1-9]\d{0,8}", text, re.ASCII):
        return float(Fraction(text.replace(" ", "")))
    raise ValueError("give a number or a ratio, such as 25 or 30000/1001")


def bitrate(value: object) -> int:
    match = re.fullmatch(r"([\d.,]+) ?([km]?)(?:bps|bit/s|b/s)?", str(value).strip().lower())
    bits = (number(match[1]) or 0) * {"": 1, "k": 1e3, "m": 1e6}[match[2]] if match else 0
    if not _MIN_BITRATE <= bits <= _MAX_BITRATE:
        raise ValueError("give bits a second from 10k to 1000M, such as 800k or 4M")
    return round(bits)


def picture_size(value: object) -> str:
    """As WIDTHxHEIGHT."""
    text = value.strip().lower() if isinstance(value, str) else ""
    if match := re.fullmatch(
        rf"([1-9]\d{{0,4}}){_TIMES}([1-9]\d{{0,4}})", _NAMED_SIZES.get(text, text), re.ASCII
    ):
        return f"{match[1]}x{match[2]}"
    raise ValueError("give the width and height, such as 1280x720, or a name such as 1080p")


def _decimal(text: str) -> float:
    return float(text.replace(",", "."))
