from lumalift.pipeline.media.read.backlog import Backlog


def test_a_slow_decoder_skips_to_a_keyframe(clock):
    backlog = Backlog(1)
    for name, clock[0] in (("K1", 0), ("K2", 0.5), ("p", 2), ("K3", 3.1), ("q", 3.2)):
        backlog.put(name, is_keyframe=name.startswith("K"))
    taken = [backlog.take() for _ in range(5)]
    assert taken == [("K1", True), ("K2", True), ("p", True), ("K3", False), ("q", False)]


def test_a_pause_of_the_whole_machine_skips_nothing(clock):
    backlog = Backlog(1)
    for name, clock[0] in (("K1", 0), ("p", 5), ("K2", 5.01)):
        backlog.put(name, is_keyframe=name.startswith("K"))
    assert [backlog.take() for _ in range(3)] == [("K1", False), ("p", False), ("K2", False)]


def test_the_delay_is_bounded_without_keyframes(clock):
    backlog = Backlog(1)
    for clock[0] in range(100):
        backlog.put("p")
    assert [backlog.take() for _ in range(100)] == [("p", True)] * 100
    backlog.put("K", is_keyframe=True)
    assert backlog.take() == ("K", False)
