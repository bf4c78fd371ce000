from lumalift.pipeline.media.read.damage import Damage


def lost_after_a_fault(numbers, interval):
    damage = Damage("in.ts")
    for number in numbers:
        damage.frame(number * interval, 1 / 25)
        if number == 9:
            damage.fault()
    return damage.lost


def test_a_rate_below_the_nominal_one_is_not_counted_as_lost_frames():
    assert lost_after_a_fault(range(40), 1 / 10) == 0


def test_holes_are_counted_at_the_rate_that_the_frames_have():
    numbers = [*range(10), *range(13, 40)]
    assert lost_after_a_fault(numbers, 1 / 10) == lost_after_a_fault(numbers, 1 / 25) == 3
