import cv2
import numpy as np
import pytest

from support.pictures import SHARED, bytes_of, chain, grey, scene


def difference_from_opencv(picture, clip_limit, grid):
    ours = chain(("clahe", {"clip_limit": clip_limit, "grid": grid})).process(grey(picture)).planes[0]
    return np.abs(ours.astype(int) - cv2.createCLAHE(clip_limit, grid).apply(picture)).max()


@pytest.mark.parametrize("size", [(1, 9), (7, 5), (16, 16), (96, 128), (97, 128), (201, 333), (1080, 1920)])
@pytest.mark.parametrize(("clip_limit", "grid"), [(3, (8, 8)), (1, (3, 5)), (40, (1, 1))])
def test_is_within_a_level_of_opencv(size, clip_limit, grid):
    for high in (40, 255):
        assert difference_from_opencv(bytes_of(scene(1, size, 3, high)), clip_limit, grid) <= 1


@pytest.mark.skipif(not SHARED.exists(), reason="the real photos are not here")
def test_is_within_a_level_of_opencv_on_photos():
    photos = [*SHARED.glob("footage/good/*"), *SHARED.glob("footage/pairs/low/*")]
    assert max(difference_from_opencv(cv2.imread(str(path), 0), 3, (8, 8)) for path in photos) <= 1


def test_a_blank_frame_stays_as_it_is():
    assert (chain("clahe").process(grey(np.full((20, 20), 90))).planes[0] == 90).all()


def test_measuring_some_rows_of_a_large_frame_gives_the_same_look():
    picture = scene(2, (1080, 1920), 0, 120)
    still, moving = (chain("clahe").process(grey(picture, time)).planes[0] for time in (None, 0.0))
    assert np.abs(still.astype(int) - moving).mean() < 0.5
