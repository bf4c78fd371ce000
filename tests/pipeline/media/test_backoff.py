from lumalift.errors import LumaliftError
from lumalift.pipeline.media.backoff import Backoff
from lumalift.pipeline.media.network import Denied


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
