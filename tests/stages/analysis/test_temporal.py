"""Smoothing follows the clock; a cut resets it and little else does."""

import av
import numpy as np
import pytest

from lumalift.stages.analysis.cuts import CutDetector
from lumalift.stages.analysis.temporal import Sampler, Smoother, Tick, Transition
from lumalift.stages.frame import Frame
from support.pictures import SHARED, chain, grey, play, scene

ROOM, STREET = scene(1, high=110), scene(2, low=30, high=240)
METHODS = ["pae", "plip", "clahe"]


def noisy(pictures):
    rng = np.random.default_rng(0)
    return [picture + rng.normal(0, 1.5, picture.shape) for picture in pictures]


def with_patch(picture, left, width, level):
    changed = picture.copy()
    changed[10:, max(left, 0) : max(left + width, 0)] = level
    return changed


@pytest.mark.parametrize("fps", [5, 30, 240])
def test_the_time_constant_is_in_seconds(fps):
    smoother, tick = Smoother(2.0), Tick(Transition.CONTINUE, 1 / fps)
    for _ in range(5 * fps):
        smoother.update(np.zeros(1), tick)
    assert [smoother.update(np.ones(1), tick) for _ in range(2 * fps)][-1] == pytest.approx(1 - 1 / np.e)


def test_the_average_starts_as_a_running_mean():
    smoother = Smoother(10.0)
    assert [smoother.update(np.array([v]), Tick(Transition.CONTINUE, 0.04))[0] for v in (3, 6, 12)] == [
        3,
        4.5,
        7,
    ]


@pytest.mark.parametrize("method", METHODS)
def test_no_smoothing_takes_each_frame_alone(method):
    pictures = noisy([ROOM, with_patch(ROOM, 0, 30, 250)])
    assert (
        play(chain(method, smoothing=0), pictures)[0][1] == play(chain(method, smoothing=0), pictures[1:])[0]
    ).all()


@pytest.mark.parametrize("method", METHODS)
def test_a_cut_is_followed_at_once(method):
    results, cuts = play(chain(method), [ROOM] * 20 + [STREET] * 20)
    assert cuts == [0, 20]
    assert (results[20] == results[-1]).all()


@pytest.mark.parametrize("method", METHODS)
def test_a_blinking_lamp_does_not_pump_the_picture(method):
    pictures = noisy([with_patch(ROOM, 0, 20, 240) if i % 10 < 5 else ROOM for i in range(120)])

    def wobble(smoothing):
        results, cuts = play(chain(method, smoothing=smoothing), pictures)
        assert cuts == [0]
        return results[80:, :, 22:].reshape(40, 4, 24, 2, 53).mean((2, 4)).std(0).mean()

    assert wobble(1) < max(wobble(0) / 6, 0.1)


FLASHES = {
    "white": [np.full_like(ROOM, 255)],
    "gain": [ROOM * 3],
    "offset": [ROOM + 100],
    "dropout": [ROOM * 0],
    "two frames": [np.full_like(ROOM, 255), ROOM * 2.2],
    "rolling": [np.vstack([ROOM[:30], ROOM[30:] + 150]), np.vstack([ROOM[:66] + 150, ROOM[66:]])],
    "lightning": [ROOM + 140, ROOM * 0, ROOM + 100, STREET, ROOM * 2],
}
WITH_MEMORY = [*METHODS, "denoise", "deflicker", "exposure", ("clahe", {"adaptive": 0.8})]


@pytest.mark.parametrize("flash", FLASHES)
@pytest.mark.parametrize("stage", WITH_MEMORY, ids=str)
def test_a_flash_leaves_no_trace(stage, flash):
    # The lamp keeps the average away from the current frame, so that a reset would show.
    pictures = noisy([with_patch(ROOM, 0, 20, 240)] * 30 + [ROOM] * 12)
    # The flash's frames come in between the others, which keep their times.
    flashed, calm = chain(stage), chain(stage)
    for index, picture in enumerate(pictures):
        if index == 33:
            for number, bright in enumerate(FLASHES[flash], start=1):
                flashed.process(grey(bright, 32 / 30 + number * 1e-7))
        frame = grey(picture, index / 30)
        assert np.abs(flashed.process(frame).tones.astype(int) - calm.process(frame).tones).max() <= 1


@pytest.mark.parametrize("flash", [[ROOM * 3], FLASHES["two frames"]])
def test_noise_does_not_return_after_a_flash(flash):
    results, _ = play(chain("denoise"), noisy([ROOM] * 30 + flash + [ROOM] * 3))
    first, before, after = ((results[index] - ROOM).std() for index in (0, 29, 30 + len(flash)))
    assert before < 0.6 * first
    assert after < 1.1 * before


@pytest.mark.parametrize("gains", [(6, 3), (2, 6), (6, 1.4), (1.8, 1.8), (5, 2.5, 1.3)], ids=str)
def test_a_flash_in_the_dark_leaves_brightness_and_noise_as_they_were(gains):
    dark = ROOM / 3.5
    results, _ = play(
        chain("denoise", "exposure"), noisy([dark * gain for gain in (1,) * 40 + gains + (1,) * 9])
    )
    before, after = results[39], results[40 + len(gains) :]
    assert np.abs(after.mean((1, 2)) - before.mean()).max() < 1
    assert (after[0] - before).std() < 2 * (before - results[38]).std()


def test_a_flash_that_begins_faintly_is_still_a_flash():
    assert play(chain(), noisy([ROOM] * 10 + [ROOM + 14, ROOM + 120] + [ROOM] * 3))[1] == [0, 11]


def test_a_cut_soon_after_a_cut_is_a_cut():
    other = scene(7, low=10, high=200)
    results, cuts = play(chain("pae"), [ROOM] * 20 + [STREET] * 3 + [other] * 20 + [ROOM] * 2)
    assert cuts == [0, 20, 23, 43]
    assert (results[23] == results[42]).all()


@pytest.mark.parametrize("level", [0, 255])
def test_a_passer_by_is_no_cut_and_makes_no_jump(level):
    fog = scene(3, low=110, high=170)
    pictures = [fog] * 30 + [with_patch(fog, left, 45, level) for left in range(-45, 60, 5)]
    results, cuts = play(chain("pae"), noisy(pictures))
    assert cuts == [0]
    assert np.abs(np.diff(results[30:, :10].mean((1, 2)))).max() < 5


@pytest.mark.parametrize("frames", [10, 60])
@pytest.mark.parametrize("method", METHODS)
def test_a_fade_stays_a_fade(method, frames):
    gains = np.concatenate([np.ones(30), np.linspace(1, 0, frames), np.linspace(0, 1, frames)])
    results, cuts = play(chain(method), [STREET * gain for gain in gains])
    assert cuts == [0]
    steps = np.diff(results.mean((1, 2)))
    assert np.abs(steps).max() < 3 * results.mean((1, 2)).max() / frames
    assert steps[30 : 29 + frames].max() < 0.5


def test_a_pan_is_no_cut_but_a_light_switch_is():
    wide = np.hstack([scene(seed) for seed in range(4)])
    assert play(chain(), [wide[:, left : left + 128] for left in range(0, 300, 3)])[1] == [0]
    assert play(chain(), noisy([STREET * 0.15] * 15 + [STREET] * 15))[1] == [0, 15]


def test_cuts_are_found_in_the_dark():
    assert play(chain(), noisy([ROOM * 0.2] * 15 + [STREET * 0.1] * 15))[1] == [0, 15]


def test_a_dropout_in_the_dark_leaves_no_trace():
    pictures = noisy([ROOM * 0.2] * 20)
    calm, _ = play(chain("he"), pictures)
    broken, _ = play(chain("he"), [*pictures[:10], *[ROOM * 0] * 3, *pictures[10:]])
    assert np.abs(broken[13:] - calm[10:]).max() <= 1


def test_a_cut_from_black_to_a_dark_scene_is_found_on_the_next_frame():
    assert play(chain(), [ROOM * 0] * 15 + noisy([ROOM * 0.2] * 5))[1] == [0, 16]


def test_a_broken_clock_and_a_new_size_are_survived():
    running = chain("clahe")
    expected = running.process(grey(ROOM, 5.0)).planes[0]
    for time in (5.0, 1.0, 1e9):
        assert (running.process(grey(ROOM, time)).planes[0] == expected).all()
    (done,) = running.push(grey(ROOM[:50], 1e9))
    assert (done.after.height, done.cut) == (50, True)


@pytest.mark.skipif(not SHARED.exists(), reason="the real footage is not here")
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("day/cuts_bikes.mp4", [0, 30, 76, 137, 187, 242]),
        ("day/cctv_carpark_flat.mp4", [0]),
        ("night/dark_arid_Run_1_5.mp4", [0]),
    ],
)
def test_cuts_in_real_footage(name, expected):
    running, cuts = chain(), []
    with av.open(SHARED / "footage" / name) as container:
        for index, frame in enumerate(container.decode(video=0)):
            (done,) = running.push(Frame((frame.to_ndarray(format="gray"),), "gray", time=frame.time))
            cuts += [index] * done.cut
    assert cuts == expected


def test_a_steady_picture_is_measured_less_often_and_a_change_at_once():
    detector, sampler, readings = CutDetector(), Sampler(1.0, interval=0.2), []
    room = scene(1, (48, 64), high=110)
    for number in range(240):
        frame = grey(room * 1.2 if number >= 220 else room, number / 30)
        sampler.update(lambda number=number: readings.append(number) or 0.0, detector.observe(frame))
    assert readings[:5] == [0, 6, 12, 18, 24]
    assert [number for number in readings if number > 170] == [180, 198, 216, 222, 228, 234]
