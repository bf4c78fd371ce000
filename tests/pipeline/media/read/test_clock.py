import numpy as np
import pytest

from lumalift.pipeline.media.read.clock import VideoClock


def repair(stamps):
    clock = VideoClock(step=0.1, longest_pause=10)
    placed = [pair for number, stamp in enumerate(stamps) for pair in clock.push(number, stamp)]
    placed += clock.flush()
    assert [number for number, _ in placed] == list(range(len(stamps)))
    return [time for _, time in placed]


@pytest.mark.parametrize(
    ("stamps", "expected"),
    [
        ([5, 5.1, 5.15, 8, 8.1], [0, 0.1, 0.15, 3, 3.1]),
        ([0, 0.1, 0.1, 0.2], [0, 0.1, 0.101, 0.2]),
        ([0, 0.2, 0.1, 0.3], [0, 0.2, 0.25, 0.3]),
        ([0, None, 0.2], [0, 0.1, 0.2]),
        ([9, 9.1, 0, 0.1], [0, 0.1, 0.2, 0.3]),
        ([0, 0.1, 500, 500.1], [0, 0.1, 0.2, 0.3]),
        ([0, 0.1, 7, 0.3], [0, 0.1, 0.2, 0.3]),
        ([9, 9.1, 2, 9.3], [0, 0.1, 0.2, 0.3]),
    ],
    ids=["varying", "repeat", "jitter", "missing", "restart", "jump", "stray ahead", "stray behind"],
)
def test_repairs(stamps, expected):
    assert repair(stamps) == pytest.approx(expected)


def test_a_clock_in_whole_seconds_is_smoothed():
    assert repair([n // 10 for n in range(50)])[10:] == pytest.approx(np.arange(10, 50) / 10)


def test_a_clock_that_stands_still_plays_at_the_nominal_rate():
    assert np.diff(repair([3] * 20))[4:] == pytest.approx(0.1)


@pytest.mark.parametrize("seed", range(20))
def test_any_stamps_come_out_increasing(seed):
    random = np.random.default_rng(seed)
    stamps = np.cumsum(random.choice([0, 0.1, 0.1, 0.1, -0.2, 3, -40, 900], 200))
    assert np.all(np.diff(repair([None if random.random() < 0.05 else s for s in stamps])) > 0)
