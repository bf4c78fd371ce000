"""The Python API for files."""

import cv2
import numpy as np
import pytest

import lumalift


@pytest.fixture
def photo(tmp_path):
    path = tmp_path / "photo.png"
    cv2.imwrite(str(path), np.random.default_rng(0).integers(0, 50, (48, 64, 3), np.uint8))
    return path


def test_a_file_gets_the_same_pixels_as_an_array(photo, tmp_path):
    heard = []
    chain = {"stages": ["pae:max_slope=4"], "strength": 0.5}
    result = lumalift.enhance_file(photo, tmp_path / "out.png", progress=lambda *n: heard.append(n), **chain)
    assert isinstance(result, lumalift.FileResult)
    assert (result.frames_written, [done for done, _ in heard]) == (1, [1])
    assert np.array_equal(
        cv2.imread(result.target), lumalift.Enhancer(**chain).enhance(cv2.imread(str(photo)))
    )


def test_an_existing_target_needs_overwrite(photo, tmp_path):
    target = tmp_path / "out.png"
    target.write_text("mine")
    with pytest.raises(lumalift.LumaliftError, match="already exists"):
        lumalift.enhance_file(photo, target)
    assert target.read_text() == "mine"
    lumalift.enhance_file(photo, target, "pae", overwrite=True)
    assert cv2.imread(str(target)).shape == (48, 64, 3)
