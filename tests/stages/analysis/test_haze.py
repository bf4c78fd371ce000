"""Telling fog from pictures that only look pale."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from lumalift.stages.analysis.haze import haziness
from lumalift.stages.frame import Orientation
from lumalift.stages.image.convert import from_array
from support.fog import STREET, fogged
from support.pictures import SHARED, bytes_of

DOWN, ACROSS = np.mgrid[-1:1:360j, -1:1:640j]
WALL = 215 - 15 * (DOWN**2 + ACROSS**2) + 10 * ACROSS


def texture(size, deviation):
    noise = cv2.GaussianBlur(np.random.default_rng(0).normal(size=WALL.shape), (0, 0), size)
    return noise * deviation / noise.std()


WALLS = {
    "plain": WALL,
    "noisy": WALL + texture(0.3, 6),
    "plastered": WALL + texture(1.5, 5),
    "stained": WALL + texture(25, 3),
    "tiled": WALL - 25 * ((np.arange(360)[:, None] % 40 < 3) | (np.arange(640) % 80 < 3)),
    "with a pale door": WALL - 25 * ((DOWN > -0.6) & (abs(ACROSS - 0.4) < 0.2)),
    "behind a person": np.where((DOWN - 0.5) ** 2 + 9 * ACROSS**2 < 1, 60 + texture(4, 20), WALL),
}


@pytest.mark.parametrize("name", WALLS)
def test_a_white_wall_is_not_fog(name):
    assert haziness(from_array(bytes_of(WALLS[name][..., None] * [1, 0.98, 0.94])), None) < 0.02


@pytest.mark.parametrize("picture", [STREET, STREET // 6 + 15], ids=["clear", "dark"])
def test_a_clear_or_dark_scene_is_not_fog(picture):
    assert haziness(from_array(picture), None) == 0


@pytest.mark.parametrize("transmission", [0.15, 0.3, 0.5])
@pytest.mark.parametrize("airlight", [170, 235, (220, 190, 140)])
def test_fog_is_found_however_thick_or_tinted(transmission, airlight):
    assert haziness(from_array(fogged(STREET, transmission, airlight)), None) > 0.9


@pytest.mark.parametrize(("black", "white", "is_fog"), [(5, 250, False), (5, 110, True), (90, 250, True)])
def test_a_grey_ground_with_both_black_and_white_is_only_flat(black, white, is_fog):
    picture = fogged(STREET, 0.25, 120)
    picture[:20, :60], picture[40:56, 100:160] = black, white
    assert haziness(from_array(picture), None) == pytest.approx(1 if is_fog else 0.35, abs=0.1)


def test_fog_is_found_over_open_water():
    picture = np.full((360, 640, 3), 90.0) + 60 * DOWN[..., None] + texture(1, 14)[..., None]
    picture[:110] = cv2.resize(STREET, (640, 480))[:110]
    assert haziness(from_array(fogged(picture, 0.5)), None) > 0.9


@pytest.mark.parametrize("turned", [False, True])
def test_fog_is_found_above_a_dark_dashboard(turned):
    picture = np.vstack([fogged(STREET, 0.3)[:110], STREET[110:] // 4])
    orientation = Orientation(transpose=turned, flip_y=turned)
    frame = replace(from_array(orientation.to_stored(picture)), orientation=orientation)
    assert haziness(frame, None) > 0.9


@pytest.mark.skipif(not SHARED.is_dir(), reason="needs the real footage")
@pytest.mark.parametrize(("folder", "least", "most"), [("input", 0.85, 1), ("truth", 0, 0.05)])
def test_real_haze_is_told_from_the_same_rooms_without_it(folder, least, most):
    paths = (SHARED / "footage/haze-indoor" / folder).iterdir()
    assert least <= np.mean([haziness(from_array(cv2.imread(str(p)), "bgr"), None) for p in paths]) <= most
