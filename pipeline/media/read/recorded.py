"""When and where a video was recorded, for the formats that say so only inside the video track."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from typing import NamedTuple

_AVCHD_MARK = bytes.fromhex("17ee8c60f84d11d98cd60800200c9a66") + b"MDPM"
_PACK_BYTES = 5
"""AVCHD and DV both note things in packs: a number that says what, and four bytes."""
_AVCHD_DATE, _AVCHD_TIME, _AVCHD_LATITUDE, _AVCHD_LONGITUDE = 0x18, 0x19, 0xB1, 0xB5
_DV_DATE, _DV_TIME = 0x62, 0x63
_DV_NOTES = (slice(243, 318), slice(323, 398), slice(403, 478))
"""The packs in a frame's first three VAUX blocks."""
_FIRST_DV_YEAR = 1990
"""DV has two digits for the year."""


class Recorded(NamedTuple):
    time: datetime | None = None
    """On the recorder's clock, whose zone may be unknown."""
    location: str | None = None
    """In ISO 6709's notation."""
    left: tuple[str, ...] = ()
    """What else was noted there, in words."""

    def tags(self, seconds_in: float = 0.0) -> dict[str, str]:
        """As a container's tags. `seconds_in` is how far into the recording this was noted."""
        tags = {"location": self.location} if self.location else {}
        if self.time is not None:
            with suppress(OverflowError, OSError, ValueError):
                began = self.time - timedelta(seconds=round(seconds_in))
                # Containers want UTC, so a clock with no zone is taken for this computer's.
                tags["date"] = began.isoformat(timespec="seconds")
                tags["creation_time"] = began.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        return tags


def recorded_in(keyframe: bytes, stamp: float, container: str, codec: str) -> Recorded:
    """What a keyframe and its timestamp tell."""
    with suppress(KeyError, ValueError, OverflowError, OSError):
        if container == "dhav":  # FFmpeg's timestamps are the recorder's clock
            return Recorded(datetime.fromtimestamp(int(stamp), UTC).replace(tzinfo=None))
        if codec == "h264" and (notes := keyframe.partition(_AVCHD_MARK)[2]):
            return _from_avchd(notes)
        if codec == "dvvideo":
            return _from_dv(_packs(b"".join(keyframe[part] for part in _DV_NOTES)))
    return Recorded()


def _packs(data: bytes) -> dict[int, bytes]:
    starts = range(0, len(data) - _PACK_BYTES + 1, _PACK_BYTES)
    return {data[start]: data[start + 1 : start + _PACK_BYTES] for start in starts}


def _decimal(*digit_pairs: int) -> int:
    return int(bytes(digit_pairs).hex())


def _from_avchd(notes: bytes) -> Recorded:
    notes = notes.replace(b"\0\0\3", b"\0\0")  # H.264's escape
    packs = _packs(notes[1 : 1 + notes[0] * _PACK_BYTES])
    time = location = None
    with suppress(KeyError, ValueError):  # the clock was never set
        zone, century, year, month = packs[_AVCHD_DATE]
        offset = timedelta(minutes=30 * (zone & 0x1F)) * (-1 if zone & 0x20 else 1)
        day, hour, minute, second = map(_decimal, packs[_AVCHD_TIME])
        known_zone = None if zone == 0xFF else timezone(offset)
        time = datetime(_decimal(century, year), _decimal(month), day, hour, minute, second, 0, known_zone)
    with suppress(KeyError, ZeroDivisionError):
        location = f"{_degrees(packs, _AVCHD_LATITUDE):+09.5f}{_degrees(packs, _AVCHD_LONGITUDE):+010.5f}/"
    return Recorded(time, location, ("the camcorder's notes on each frame (such as its model and exposure)",))


def _degrees(packs: dict[int, bytes], first: int) -> float:
    """From four packs: the compass point, then degrees, minutes and seconds as fractions."""
    point, *parts = (packs[first + number] for number in range(4))
    angle = sum(int.from_bytes(p[:2]) / int.from_bytes(p[2:]) / 60.0**n for n, p in enumerate(parts))
    return -angle if point[:1] in b"SW" else angle


def _from_dv(packs: dict[int, bytes]) -> Recorded:
    (_, day, month, year), (_, second, minute, hour) = packs[_DV_DATE], packs[_DV_TIME]
    full_year = _FIRST_DV_YEAR + (_decimal(year) - _FIRST_DV_YEAR) % 100
    month, day, hour, minute, second = map(
        _decimal, (month & 0x1F, day & 0x3F, hour & 0x3F, minute & 0x7F, second & 0x7F)
    )
    is_unset = (year, month, day) == (0x70, 1, 1)  # what FFmpeg writes when it has no date
    return Recorded(None if is_unset else datetime(full_year, month, day, hour, minute, second))
