"""Very wide and very tall pictures work up to a stated limit."""

import cv2
import numpy as np
import pytest

from lumalift import LumaliftError, enhance_file
from lumalift.pipeline.media.read.opening import MAX_SIDE
from support.cli import refusal, run


@pytest.fixture(params=["wide", "tall"])
def strip(request, tmp_path):
    def strip(length):
        ramp = np.tile(np.linspace(4, 60, length).astype(np.uint8), (20, 1))
        picture = np.dstack([ramp if request.param == "wide" else ramp.T] * 3)
        assert cv2.imwrite(str(tmp_path / "strip.png"), picture)
        return tmp_path / "strip.png", picture

    return strip


@pytest.mark.parametrize(
    "words", ["enhance -o o.png", "measure", "compare -o o.png", "export -p pae -o o.cube"]
)
def test_a_longer_side_is_refused_with_the_limit(strip, tmp_path, words):
    path, _ = strip(70_000)
    assert f"over the limit of {MAX_SIDE} pixels a side" in refusal(
        *words.split(), path, expect=1, cwd=tmp_path
    )
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", ["o.png", "o.jpg", "o.tif"])
def test_the_longest_side_is_enhanced(strip, tmp_path, name):
    path, picture = strip(MAX_SIDE)
    enhance_file(path, tmp_path / name)
    result = cv2.imread(str(tmp_path / name))
    assert result.shape == picture.shape
    assert result.mean() > picture.mean() + 10


def test_a_codec_that_cannot_hold_it_names_one_that_can(strip, tmp_path):
    with pytest.raises(LumaliftError, match='this large; scale it down, or use codec="ffv1"'):
        enhance_file(strip(MAX_SIDE)[0], tmp_path / "o.mp4")


@pytest.mark.parametrize("layout", ["side", "split"])
def test_the_longest_side_is_scaled_down_in_a_comparison(strip, tmp_path, layout):
    strip(MAX_SIDE)[0].rename(tmp_path / "f1.png")
    run("compare", "f%d.png", "-p", "pae", "--layout", layout, "-o", "o.y4m", cwd=tmp_path)
    _, width, height, _ = (tmp_path / "o.y4m").read_bytes().split(b" ", 3)
    assert 3000 < max(int(width[1:]), int(height[1:])) <= 3840
