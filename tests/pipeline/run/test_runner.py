import threading
from itertools import count

import pytest

from lumalift.pipeline.jobs.overlap import QUEUE_LENGTH, Ahead, Behind


def test_order_is_kept_and_the_reader_stays_a_bounded_way_ahead():
    made, taken = [], []
    with Ahead(made.append(n) or n for n in range(200)) as items, Behind(taken.append) as writer:
        for item in items:
            assert len(made) - len(taken) <= 2 * QUEUE_LENGTH + 3
            writer.put(item)
    assert taken == list(range(200))


def test_a_readers_error_comes_after_its_items():
    seen = []
    with pytest.raises(ZeroDivisionError), Ahead(6 // n for n in (3, 2, 0)) as items:
        for item in items:
            seen.append(item)
    assert seen == [2, 3]


@pytest.mark.parametrize("items", [count(), [0]])
def test_a_writers_error_stops_the_caller(items):
    with pytest.raises(ZeroDivisionError), Behind(lambda n: 1 // n) as writer:
        for item in items:
            writer.put(item)


def test_an_error_does_not_wait_for_a_blocked_pipe():
    entered, release = threading.Event(), threading.Event()
    with (
        pytest.raises(KeyboardInterrupt),
        Behind(lambda _: entered.set() or release.wait(), may_block=True) as writer,
    ):
        writer.put(1)
        entered.wait()
        raise KeyboardInterrupt
    assert writer.running
    release.set()
