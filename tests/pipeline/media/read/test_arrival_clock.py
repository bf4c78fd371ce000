import numpy as np
import pytest

from lumalift.pipeline.media.read.arrival_clock import ArrivalClock

STEP = 0.04
STEADY = np.arange(1500) * STEP


def timed(stamps, arrivals):
    clock = ArrivalClock(0.0, STEP)
    return np.array(
        [clock.video(stamp, 100 + arrived) for stamp, arrived in zip(stamps, arrivals, strict=True)]
    )


def test_good_timestamps_are_kept_through_jitter_a_hiccup_and_an_opening_burst():
    arrivals = np.maximum(STEADY - 4, 0) + np.random.default_rng(1).uniform(0, 0.2, len(STEADY))
    arrivals[500] += 1.5
    assert timed(STEADY + 7, np.maximum.accumulate(arrivals)) == pytest.approx(STEADY)


@pytest.mark.parametrize(
    "stamps",
    [[None] * len(STEADY), STEADY * 0, STEADY % 10, STEADY + 3600 * (STEADY > 20)],
    ids=["none", "constant", "restarting", "jumping"],
)
def test_useless_timestamps_give_way_to_arrival(stamps):
    assert timed(stamps, STEADY) == pytest.approx(STEADY)


@pytest.mark.parametrize("speed", [0.1, 0.5, 2, 10])
def test_a_clock_of_the_wrong_speed_is_held_to_real_time(speed):
    times = timed(STEADY * speed, STEADY)
    assert np.all(np.diff(times) > 0)
    assert np.diff(times[500:]) == pytest.approx(STEP)


def test_b_frames_keep_their_order():
    stamps = np.array([0, 3, 1, 2, 6, 4, 5]) * STEP
    assert timed(stamps, STEADY[:7]) == pytest.approx(stamps)
    assert timed([None, *stamps[1:]], STEADY[:7]) == pytest.approx(stamps)


def test_a_first_frame_without_a_timestamp_lasts_one_step():
    assert timed([None, 5.04, 5.08], [0, 0, 0]) == pytest.approx([0, STEP, 2 * STEP])


def test_sound_follows_the_video_or_else_runs_on_beside_it():
    clock = ArrivalClock(10.0, STEP)
    assert clock.sound(50.0, 0.02) is None
    clock.video(50.0, 0.0)
    assert clock.sound(50.1, 0.02) == pytest.approx(10.1)
    assert clock.sound(9000.0, 0.02) == pytest.approx(10.12)
    assert clock.sound(None, 0.02) == pytest.approx(10.14)
