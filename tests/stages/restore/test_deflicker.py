import numpy as np
import pytest

from support.pictures import bytes_of, chain, play, scene

ROOM = scene(1, (144, 192), 20, 170)


def run(pictures, **params):
    rng = np.random.default_rng(0)
    noisy = [bytes_of(picture + rng.normal(0, 1.5, picture.shape)) for picture in pictures]
    return np.array(noisy, float), play(chain(("deflicker", params)), noisy)[0]


@pytest.mark.parametrize(
    "gains",
    [
        1 + np.random.default_rng(0).uniform(-0.08, 0.08, 120),
        1 + 0.1 * np.sin(np.arange(120) / 30 * 2 * np.pi),
    ],
)
def test_hunting_is_evened_out(gains):
    before, after = run([ROOM * gain for gain in gains])
    assert after[60:].mean((1, 2)).std() < 0.16 * before[60:].mean((1, 2)).std()


def test_rolling_bands_are_removed():
    rows = np.arange(len(ROOM))[:, None] / len(ROOM)
    before, after = run([ROOM * (1 + 0.08 * np.sin(2 * np.pi * (2.5 * rows + i / 3.1))) for i in range(90)])
    assert after[45:].mean(2).std(0).mean() < 0.25 * before[45:].mean(2).std(0).mean()


@pytest.mark.parametrize(("gain", "frames"), [(1.2, 100), (0.4, 1)])
def test_a_real_change_of_light_is_followed(gain, frames):
    before, after = run([ROOM] * 30 + [ROOM * gain] * frames)
    assert after[-1].mean() == pytest.approx(before[-1].mean(), rel=0.02)


def test_a_fade_is_not_held_back():
    before, after = run([ROOM * gain for gain in np.concatenate([np.ones(30), np.linspace(1, 0, 60)])])
    assert np.diff(after[30:].mean((1, 2))).max() < 0.1
    assert np.abs(after - before).mean((1, 2)).max() < 0.15 * ROOM.mean()


def test_a_lamp_or_a_passer_by_changes_nothing():
    pictures = [ROOM.copy() for _ in range(40)]
    for index, picture in enumerate(pictures):
        picture[30:, 2 * index : 2 * index + 60] = 230 if index % 10 < 5 else 30
    before, after = run(pictures)
    assert np.abs(after - before).mean() < 0.05


@pytest.mark.parametrize("axis", [0, 1])
def test_a_moving_camera_gets_no_flicker_or_bands(axis):
    world = scene(4, (500, 500), 20, 220)
    before, after = run([np.roll(world, -3 * index, axis)[:144, :192] for index in range(90)])
    assert np.abs(after - before).mean((1, 2)).max() < 2
