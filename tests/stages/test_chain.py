"""What the chain does for every stage."""

import numpy as np
import pytest

from lumalift.stages.analysis import haze
from lumalift.stages.params import Params
from lumalift.stages.stage import Stage, stage
from support.pictures import chain, colour_scene, grey, scene, yuv
from support.registry import restored_registry  # noqa: F401

ROOM, STREET = scene(1, high=110), scene(2, low=30, high=240)


def test_a_stage_sees_ahead_within_its_scene_and_nothing_is_lost():
    seen = []

    @stage("peek", Params)
    class Peek(Stage):
        lookahead = 2

        def process(self, frame, context):
            seen.append([round(10 * later.time) for later, _ in context.later])
            return frame

    running = chain("peek")
    batches = [running.push(grey(picture, n / 10)) for n, picture in enumerate([ROOM] * 4 + [STREET] * 3)]
    batches.append(running.push(flush=True))
    numbers = [[round(10 * result.after.time) for result in batch] for batch in batches]
    assert numbers == [[], [], [0], [1], [2, 3], [], [4], [5, 6]]
    assert seen == [[1, 2], [2, 3], [3], [], [5, 6], [6], []]
    assert running.delay == 2


def test_a_measurement_is_taken_once_a_frame_and_only_if_needed(monkeypatch):
    asked = []
    monkeypatch.setattr(haze, "haziness", lambda frame, mask: asked.append(frame.time) or 1.0)
    for stages in ([("pae", {"adaptive": 1}), ("clahe", {"adaptive": 1})], ["pae", "clahe"]):
        running = chain(*stages, smoothing=0)
        for time in (0.0, 1.0):
            running.process(grey(ROOM, time))
    assert asked == [0.0, 1.0]


def test_a_restart_forgets_the_scene():
    running, dimmer = chain("he"), grey(0.9 * ROOM, 1.1)
    running.process(grey(ROOM, 1.0))
    running.restart()
    (done,) = running.push(dimmer)
    assert done.cut
    assert np.array_equal(done.after.tones, chain("he").process(dimmer).tones)


@pytest.mark.parametrize("name", ["exposure", "relight", "dehaze", "pae", "clahe", "gamma"])
def test_a_new_strength_holds_from_the_next_frame_and_nothing_is_forgotten(name):
    changed, all_along = chain(name), chain(name, strength=0.5)
    picture = colour_scene(1, (48, 64), high=70) + np.uint8(110 if name == "dehaze" else 0)
    for number in range(10):
        for running in (changed, all_along):
            running.process(yuv(picture, number / 30))
    changed.set_strength(0.5)
    (done,) = changed.push(yuv(picture, 10 / 30), flush=True)
    assert not done.cut
    assert np.abs(done.after.tones.astype(int) - all_along.process(done.before).tones).max() <= 1
