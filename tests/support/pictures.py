"""Generated scenes, and chains to run them through."""

from pathlib import Path

import cv2
import numpy as np

from lumalift.stages.catalog import stage_types
from lumalift.stages.chain import Chain, ChainSettings, StageSpec
from lumalift.stages.frame import Frame
from lumalift.stages.image import convert
from lumalift.stages.stage import CUSTOM

SHARED = Path(__file__).parents[3] / "shared"
A = {10: 2, 20: 2, 30: 2, 100: 2, 200: 2}
B = {20: 50, 40: 20, 60: 10, 120: 10, 220: 10}


def chain(*stages, **settings):
    """Each stage is a name, or a name and its parameters."""
    named = [(stage, {}) if isinstance(stage, str) else stage for stage in stages]
    steps = [
        StageSpec(name, stage_types()[name].params(**params), CUSTOM.get(name)) for name, params in named
    ]
    return Chain(steps, ChainSettings(**settings))


def scene(seed=0, size=(96, 128), low=0, high=255):
    """A grey float picture with large shapes, sharp edges and fine texture."""
    rng = np.random.default_rng(seed)
    picture = cv2.resize(rng.random((5, 6)), size[::-1], interpolation=cv2.INTER_CUBIC)
    picture += 0.4 * cv2.resize(rng.random((7, 9)), size[::-1], interpolation=cv2.INTER_NEAREST)
    picture += 0.25 * cv2.GaussianBlur(rng.random(size), (0, 0), 1.5)
    return low + (high - low) * (picture - picture.min()) / max(np.ptp(picture), 1e-9)


def bytes_of(picture):
    return np.clip(np.add(picture, 0.5), 0, 255).astype(np.uint8)


def colour_scene(seed=0, size=(96, 128), high=255):
    tints = np.stack([scene(seed + offset, size, 0.6, 1) for offset in (11, 12, 13)], -1)
    return bytes_of(scene(seed, size, 0.05 * high, high)[..., None] * tints)


def grey(picture, time=None):
    return Frame((bytes_of(picture),), "gray", time=time or 0.0, photo=time is None)


def yuv(rgb, time=None, depth=8, full_range=False, halved=(True, True)):
    height, width = rgb.shape[:2]
    chroma = np.empty(((height + halved[0]) >> halved[0], (width + halved[1]) >> halved[1]), np.uint8)
    like = Frame(
        (rgb[..., 0], chroma, chroma), "yuv", depth, full_range, time=time or 0.0, photo=time is None
    )
    return convert.conform(convert.from_array(rgb), like)


def play(running, pictures, fps=30):
    """The chain's output for grey pictures, as floats, and the frames at which it saw cuts."""
    results, cuts = [], []
    for index, picture in enumerate(pictures):
        (done,) = running.push(grey(picture, index / fps))
        results.append(done.after.planes[0])
        cuts += [index] * done.cut
    return np.array(results, float), cuts


def levels_after(stage, counts, at=None):
    """What a stage makes of the levels `at`, in a picture with the histogram {level: count}."""
    running = chain(stage)
    result = running.process(grey(np.repeat(list(counts), list(counts.values()))[None]))
    if at is None:
        return result.planes[0][0, np.cumsum(list(counts.values())) - 1].tolist()
    return np.floor(running.tone_curve()[at] * 255 + 0.5 + 1e-9).astype(int).tolist()


def psnr(first, second):
    return 10 * np.log10(255**2 / max(np.mean((np.asarray(first, float) - second) ** 2), 1e-9))
