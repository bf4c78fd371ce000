"""Every preset and stage gives the pixels that it gave before."""

import hashlib

import numpy as np
import pytest

import lumalift
from support import pinned_clips as clips
from support import pins
from support.pinned_pixels import CASES, CHAINS, pins_of, summary


@pytest.mark.parametrize(("file", "chain"), [(file, chain) for file in CHAINS for chain in CHAINS[file]])
def test_the_pixels_are_as_pinned(file, chain):
    pinned = {key: value for key, value in pins.read(file).items() if key.startswith(f"{chain} on ")}
    found = pins_of(chain)
    pins.check(pinned, found)
    assert found.keys() == pinned.keys(), "a case has no pin yet: run scripts/renew_pins.py"


def test_the_clips_are_the_same_everywhere():
    """If this fails, so do the pins, and the stages are not to blame."""
    data = clips.as_y4m([*clips.night(), *clips.fog(), *clips.letterboxed(), clips.photo()], depth=10)
    assert hashlib.sha256(data).hexdigest()[:16] == "54e59ce775971eb6"


def test_the_clips_hold_a_cut_and_black_bars():
    enhancer, cuts = lumalift.Enhancer("pae", order="rgb", fps=10), []
    for rgb in clips.night():
        enhancer.enhance(clips.as_array(rgb, np.uint8))
        cuts.append(enhancer.cut)
    assert cuts[1:] == [index == 5 for index in range(1, 8)]
    found, ignored = ({"stages": ["he"], "regions": {"black_bars": look}} for look in (True, False))
    assert summary(CASES["black-bars"](found)) != summary(CASES["black-bars"](ignored))


def test_one_level_in_one_pixel_breaks_a_pin():
    frames = np.zeros((2, 3, 8, 8), np.uint8)
    pinned = {"clip": summary(frames)}
    frames[1, 2, 7, 7] = 1
    with pytest.raises(AssertionError, match="renew_pins"):
        pins.check(pinned, {"clip": summary(frames)})
