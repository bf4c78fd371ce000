"""The Python API for files."""

import cv2
import numpy as np
import pytest

import lumalift
from support import clips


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


def test_a_job_gives_the_same_bytes_however_often_one_process_runs_it(tmp_path):
    """Left to itself, x264 fails this on processors with AVX-512."""
    source = clips.make_clip(tmp_path / "in.mp4", "-vf noise=alls=12:allf=t", size="192x192", rate=30)
    target, written = tmp_path / "out.mp4", set()
    for _ in range(8):
        lumalift.enhance_file(source, target, "pae", overwrite=True)
        written.add(target.read_bytes())
    assert len(written) == 1
