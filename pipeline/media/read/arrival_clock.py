"""Times for live packets: the camera's own while they keep pace with the wall clock, else their arrival."""

from lumalift.pipeline.media.read.clock import RESTART

NUDGE = 0.002
"""Seconds between frames that arrive together with no usable timestamps."""
_SLACK = 2.0
"""Seconds by which the network may hold packets back before their timestamps stop being believed."""
_OPENING = 0.5
"""Seconds in which a connection hands over what it had saved up, which is no sign of a fast clock."""


class ArrivalClock:
    """One connection's clock. `arrived` is in seconds on any steady clock."""

    def __init__(self, start: float, step: float) -> None:
        self._step = step
        self.latest = start
        """The largest time given to video so far."""
        self._first_arrival: float | None = None
        self._arrived = 0.0
        self._stamp: float | None = None
        self._offset = 0.0
        """From timestamps to times."""
        self._usual = 0.0
        """From arrivals to times."""
        self._sound_end: float | None = None

    def video(self, stamp: float | None, arrived: float) -> float:
        if self._first_arrival is None:
            self._first_arrival, self._usual, time = arrived, self.latest - arrived, self.latest
        elif stamp is not None and self._stamp is None:
            # FFmpeg loses the first timestamp of an RTSP stream, which is usually 0.
            time = self.latest + (stamp if 0 < stamp <= RESTART else self._step)
        elif stamp is None or self._stamp is None or not self._follows(stamp - self._stamp, arrived):
            time = self.latest + max(arrived - self._arrived, NUDGE)
        elif stamp < self._stamp:  # a B-frame
            return stamp + self._offset
        else:
            time = stamp + self._offset
            if arrived - self._first_arrival < _OPENING:
                self._usual = max(self._usual, time - arrived)
            expected = arrived + self._usual
            time = max(min(time, expected + _SLACK), expected - _SLACK, self.latest + NUDGE)
        self._offset = self._offset if stamp is None else time - stamp
        self.latest, self._stamp, self._arrived = time, stamp, arrived
        return time

    def _follows(self, step: float, arrived: float) -> bool:
        return step != 0 and -RESTART <= step <= arrived - self._arrived + _SLACK

    def sound(self, stamp: float | None, duration: float) -> float | None:
        """None before the first video. Sound on a clock of its own is laid end to end beside the video."""
        if self._first_arrival is None:
            return None
        own = None if stamp is None or self._stamp is None else stamp + self._offset
        near = (time for time in (own, self._sound_end) if time is not None)
        time = next((time for time in near if abs(time - self.latest) <= _SLACK), self.latest)
        self._sound_end = time + duration
        return time

    def earliness(self, stamp: float | None, now: float) -> float:
        """How long a video packet has to wait, from a source that sends faster than it plays."""
        if stamp is None or self._stamp is None or not self._follows(stamp - self._stamp, now):
            return 0.0
        return max(stamp + self._offset - self._usual - now, 0.0)
