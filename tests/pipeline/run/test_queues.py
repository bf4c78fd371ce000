import time

import pytest

from lumalift.errors import LumaliftError
from lumalift.pipeline.live.newest import LiveFrame, Newest
from lumalift.pipeline.media.backoff import Backoff
from lumalift.pipeline.media.network import Denied
from lumalift.pipeline.media.read.backlog import Backlog


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    return now


def test_the_newest_frame_wins_and_inherits_a_jump(clock):
    newest = Newest(0)
    for number in range(5):
        newest.put(LiveFrame(number, 0.0, jumped=number == 1))
    assert newest.take(0) == LiveFrame(4, 0.0, jumped=True)
    assert (newest.take(0), newest.drops) == (None, 4)


def test_patience_keeps_a_burst_but_not_a_delay(clock):
    newest = Newest(1)
    for number, decoded_at in enumerate([0, 0, 0, 0.9]):
        newest.put(LiveFrame(number, decoded_at))
    assert newest.take(0).frame == 0
    clock[0] = 1.5
    assert (newest.take(0).frame, newest.drops) == (3, 2)


def test_a_slow_decoder_skips_to_a_keyframe(clock):
    drops = []
    backlog = Backlog(1, drops.append)
    for name, clock[0] in (("K1", 0), ("K2", 0.5), ("p", 2), ("K3", 2.1), ("q", 2.2)):
        backlog.put(name, is_keyframe=name.startswith("K"))
    assert (backlog.take(), backlog.take(), sum(drops)) == ("K3", "q", 3)


def test_the_backlog_is_bounded_without_keyframes(clock):
    drops = []
    backlog = Backlog(1, drops.append)
    for clock[0] in range(100):
        backlog.put("p", is_keyframe=False)
    backlog.put("K", is_keyframe=True)
    assert (backlog.take(), sum(drops)) == ("K", 100)


def test_waits_grow_until_a_connection_has_lasted(clock):
    told, down = [], LumaliftError("down")
    backoff = Backoff(told.append)
    assert [backoff.failed(down) for _ in range(7)] == [0.25, 0.5, 1, 2, 4, 8, 8]
    assert told == ["down; trying again until it works"]
    backoff.succeeded("cam")
    assert backoff.failed(down) == 8
    backoff.succeeded("cam")
    clock[0] = 60
    assert backoff.failed(down) == 0.25
    assert backoff.failed(Denied("wrong password")) == 60
