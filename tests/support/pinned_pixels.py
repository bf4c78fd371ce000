"""What each preset and stage makes of the pinned clips, through the public API alone.

A pin is each channel's mean, then a checksum for each frame. The checksums are exact, since any tolerance
would let a one-level change through. The means tell how far a result has moved.
"""

import zlib
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image

import lumalift
from support import pinned_clips as clips

PRESETS = ["auto", "backlit", "best", "clahe", "fog", "night", "pae", "plip", "surveillance", "webcam"]
OWN_STAGES = [
    "crop",
    "deflicker",
    "dehaze",
    "denoise",
    "exposure",
    "relight",
    "scale",
    "sharpen",
    "white-balance",
]
"""These follow no publication, so they may improve as the presets do."""
METHODS = [
    *("acedp", "ahe", "bbhe", "bhepl", "bhepl-d", "bpplhe", "clahe", "clhe", "dsihe", "exp", "gamma", "he"),
    *("log", "match", "pae", "piecewise", "plip", "plip-he", "rmshe"),
    *("rsihe", "saturation", "sigmoid", "slice", "stretch", "threshold"),
]
REQUIRED_PARAMS = {
    "match": {"histogram": [1, 4, 3, 1]},
    "crop": {"rect": [6, 4, 60, 40]},
    "scale": {"width": 48},
}
REGIONS = {
    "measure": [{"rect": [8, 8, 64, 48]}],
    "ignore": [{"rect": [10, 28, 30, 10]}],
    "apply": [{"polygon": [[4, 4], [88, 4], [88, 64], [44, 64], [4, 24]]}],
    "feather": 0.1,
}


@cache
def _y4m(footage, depth, full_range):
    return clips.as_y4m(footage(), depth, full_range)


def _video(footage, chain, depth=8, full_range=False, **settings):
    with TemporaryDirectory() as folder:
        source, target = Path(folder, "in.y4m"), Path(folder, "out.y4m")
        source.write_bytes(_y4m(footage, depth, full_range))
        assert not lumalift.enhance_file(source, target, config=chain | settings).warnings
        return clips.from_y4m(target.read_bytes())


def _photo(chain, **settings):
    with TemporaryDirectory() as folder:
        source, target = Path(folder, "in.png"), Path(folder, "out.png")
        Image.fromarray(clips.as_array(clips.photo(), np.uint8)).save(source)
        assert not lumalift.enhance_file(source, target, config=chain | settings).warnings
        with Image.open(target) as result:
            return [np.moveaxis(np.asarray(result), -1, 0)]


def _arrays(footage, dtype, chain):
    enhancer = lumalift.Enhancer(config=chain, order="rgb", fps=10)
    return [np.moveaxis(enhancer.enhance(clips.as_array(rgb, dtype)), -1, 0) for rgb in footage()]


CASES = {
    "night": partial(_video, clips.night),
    "night-10-bit": partial(_video, clips.night, depth=10),
    "fog": partial(_video, clips.fog),
    "fog-full-range": partial(_video, clips.fog, full_range=True),
    "fog-10-bit-full": partial(_video, clips.fog, depth=10, full_range=True),
    "fog-16-bit-rgb": partial(_arrays, clips.fog, np.uint16),
    "black-bars": partial(_video, clips.letterboxed),
    "photo": _photo,
}
SETTING_CASES = {
    "night-regions": partial(_video, clips.night, regions=REGIONS),
    "fog-half-strength": partial(_video, clips.fog, strength=0.5),
    **{
        f"{name}-{color}": partial(case, color=color)
        for color in ("rgb-ratio", "hsv", "channels", "lab")
        for name, case in (("night", CASES["night"]), ("photo", _photo))
    },
}
"""Stages share the code for these, so they run on one stage of each kind and on the default preset."""
WITH_SETTING_CASES = {"pae", "clahe", "gamma", "ahe", "preset auto"}


def summary(frames):
    means = [np.mean(channel, dtype=float) for channel in zip(*frames, strict=True)]
    samples = [b"".join(channel.astype("<u2").tobytes() for channel in frame) for frame in frames]
    return " ".join([*(f"{mean:.2f}" for mean in means), "|", *(f"{zlib.crc32(s):08x}" for s in samples)])


def pins_of(name):
    """The pins of a stage, or of "preset NAME"."""
    preset = name.removeprefix("preset ")
    chain = {"stages": [{name: REQUIRED_PARAMS.get(name, {})}]} if preset == name else {"extends": preset}
    cases = CASES | (SETTING_CASES if name in WITH_SETTING_CASES else {})
    return {f"{name} on {case}": summary(run(chain)) for case, run in cases.items()}


CHAINS = {"methods": METHODS, "presets": [*(f"preset {name}" for name in PRESETS), *OWN_STAGES]}
"""The chains in each file of pins."""
