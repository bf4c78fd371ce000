"""The footage behind the pins. Integer maths and a hash make it, so it is the same on every machine."""

import hashlib

import numpy as np

HEIGHT, WIDTH = 72, 96
WHITE = 4095
"""Scenes are RGB in 12 bits, so that 10-bit copies have detail in their lowest bits."""


def _random(seed, shape, limit):
    """Whole numbers below `limit`. NumPy's generators do not promise the same stream in every release."""
    data = hashlib.shake_128(seed.encode()).digest(2 * int(np.prod(shape)))
    return np.frombuffer(data, "<u2").astype(np.int64).reshape(shape) % limit


def _blocks(seed, side, limit, channels=1):
    coarse = _random(f"{seed} {side}", (HEIGHT // side + 1, WIDTH // side + 1, channels), limit)
    return coarse.repeat(side, 0).repeat(side, 1)[:HEIGHT, :WIDTH]


def _scene(seed):
    """Tinted shapes of three sizes on a gradient."""
    gradient = np.arange(WIDTH)[:, None] * 1000 // WIDTH
    light = gradient + _blocks(seed, 23, 2200) + _blocks(seed, 7, 650) + _blocks(seed, 2, 240)
    return light * (160 + _blocks(seed, 17, 97, channels=3)) // 256


def _filmed(seed, count, *, percent, veil=0, noise=0):
    """A slow pan, crossed by a lamp. `percent` scales the light and `veil` adds to it."""
    frames = []
    for index in range(count):
        rgb = np.roll(_scene(seed), index // 2, axis=1) * percent // 100 + veil
        rgb[30:36, 10 + 5 * index : 16 + 5 * index] = 3900, 3600, 2800
        grain = _random(f"{seed} grain {index}", (3, HEIGHT, WIDTH, 3), 2 * noise + 1).sum(0) - 3 * noise
        frames.append(np.clip(rgb + grain, 0, WHITE))
    return frames


def night():
    """Dark and noisy, with a little flicker, and a cut to a warmer, brighter scene at frame 5."""
    street = _filmed("street", 5, percent=14, noise=40)
    street = [rgb * percent // 100 for rgb, percent in zip(street, (100, 96, 100, 95, 99), strict=True)]
    return street + [rgb * (10, 8, 6) // 10 for rgb in _filmed("room", 3, percent=55, noise=25)]


def fog():
    return _filmed("field", 4, percent=28, veil=2000, noise=10)


def letterboxed():
    frames = _filmed("film", 4, percent=35, veil=300, noise=20)
    for rgb in frames:
        rgb[:10] = rgb[-10:] = 0
    return frames


def photo():
    """A dark subject before a bright background."""
    rgb = _scene("portrait") * 3 // 4 + 1000
    rgb[16:, 24:72] //= 6
    return rgb


def as_array(rgb, dtype):
    return (rgb * np.iinfo(dtype).max // WHITE).astype(dtype)


def as_y4m(frames, depth=8, full_range=False):
    """4:2:0 at 10 frames a second."""
    layout, sample = ("420jpeg", np.uint8) if depth == 8 else (f"420p{depth}", "<u2")
    scale, top = 1 << depth - 8, (1 << depth) - 1
    black, luma_span, chroma_span = (0, top, top) if full_range else (16 * scale, 219 * scale, 224 * scale)
    data = f"YUV4MPEG2 W{WIDTH} H{HEIGHT} F10:1 Ip A1:1 C{layout} ".encode()
    data += b"XCOLORRANGE=FULL\n" if full_range else b"XCOLORRANGE=LIMITED\n"
    for rgb in frames:
        luma = rgb @ (299, 587, 114) // 1000
        blue, red = (rgb[..., 2] - luma) * 564 // 1000, (rgb[..., 0] - luma) * 713 // 1000
        planes = [black + luma * luma_span // WHITE]
        planes += [128 * scale + plane[::2, ::2] * chroma_span // WHITE for plane in (blue, red)]
        data += b"FRAME\n" + b"".join(plane.astype(sample).tobytes() for plane in planes)
    return data


def from_y4m(data):
    """The three planes of each frame of a 4:2:0 clip."""
    header, body = data.split(b"\n", 1)
    sample = np.dtype("<u2" if b" C420p1" in header else np.uint8)
    width, height = (int(field[1:]) for field in header.split()[1:3])
    pixels = width * height
    frames = np.frombuffer(body, [("marker", "S6"), ("samples", sample, pixels * 3 // 2)])
    assert set(frames["marker"]) == {b"FRAME\n"}
    return [np.split(samples, [pixels, pixels * 5 // 4]) for samples in frames["samples"]]
