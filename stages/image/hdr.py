"""Tone mapping: HDR (PQ or HLG) as an ordinary BT.709 screen can show it.

The signal becomes light by ITU-R BT.2100, and moves to BT.709's primaries by the matrix and clip of BT.2407.
The EETF of BT.2390 then rolls off each pixel's brightest channel, with the others in proportion, which keeps
the hue. The curve is the same for every frame, so it cannot flicker.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from lumalift.stages.frame import LEVELS, Floats, Format, Frame, Plane, Primaries, Transfer
from lumalift.stages.image import convert
from lumalift.stages.kernels import loops

_PEAK_NITS = 1000.0
"""HLG's reference display, and the usual peak of PQ. Brighter light is shown at the top of the range too."""
_WHITE_NITS = 203.0
"""The light that SDR's white stands for, by BT.2408."""
_KNEE_OFFSET = 1.0
"""BT.2390 has 0.5, which leaves little detail in a bright sky. This is libplacebo's value for its curve."""
_HLG_GAMMA, _SDR_GAMMA = 1.2, 2.4
_HLG_A = 0.17883277
_PQ_NITS, _PQ_M1, _PQ_M2 = 10_000.0, 2610 / 16384, 2523 / 32
_PQ_C1, _PQ_C2, _PQ_C3 = 3424 / 4096, 2413 / 128, 2392 / 128
_D65 = 0.3127, 0.3290
_CORNERS: dict[Primaries, tuple[tuple[float, float], ...]] = {
    "bt709": ((0.640, 0.330), (0.300, 0.600), (0.150, 0.060)),
    "p3": ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060)),
    "bt2020": ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046)),
}
"""x and y of red, green and blue."""

_TABLE_BITS = 16
_TOP = (1 << _TABLE_BITS) - 1
_MOST_LIGHT = 2 * _PQ_NITS
"""Nits. A pure BT.2020 colour has up to 1.66 times its level in one channel of BT.709."""
_STRIP_PIXELS = 32_768
"""So many are mapped at a time, so that their floats stay in the processor's cache."""


def sdr_format(given: Format) -> Format:
    """The format of what `to_sdr` makes."""
    if given.transfer == "sdr":
        return given
    return replace(given, depth=8, full_range=given.model != "yuv", matrix="bt709", transfer="sdr")


def to_sdr(frame: Frame) -> Frame:
    """An HDR frame as 8-bit BT.709, in its own colour model and plane sizes. SDR stays as it is."""
    if frame.transfer == "sdr":
        return frame
    if frame.model == "yuv":
        result = _by_blocks(frame) if frame.format.subsampling == "420" else _as_sdr_yuv(frame)
    else:
        rgb = _as_sdr_rgb(frame, 8)
        result = replace(rgb, planes=rgb.planes[: len(frame.planes)], model=frame.model)
    if frame.alpha is None:
        return result
    opacity = frame.alpha / ((1 << frame.depth) - 1)
    return replace(result, alpha=replace(result, full_range=True).scale.encode(opacity))


def _by_blocks(frame: Frame) -> Frame:
    """4:2:0 in a third of the time: the mean of each four pixels that share a colour is mapped in full.

    Each of the four then keeps the distance from that mean which it would have if it were grey.
    """
    import cv2

    luma, (rows, columns) = frame.planes[0], frame.planes[1].shape
    if luma.shape != (2 * rows, 2 * columns):
        luma = np.pad(luma, ((0, frame.height % 2), (0, frame.width % 2)), "edge")
    means = cv2.resize(luma, (columns, rows), interpolation=cv2.INTER_AREA)
    blocks = _as_sdr_yuv(replace(frame, planes=(means, *frame.planes[1:])))
    greys = _grey_table(frame.transfer, frame.depth, frame.full_range)
    whole, as_grey = np.empty(luma.shape, np.uint8), np.empty(means.shape, np.uint8)
    loops.lookup(luma, greys, whole)
    loops.lookup(means, greys, as_grey)
    shifts = cv2.subtract(blocks.planes[0], as_grey, dtype=cv2.CV_16S)
    shifts = cv2.resize(shifts, luma.shape[::-1], interpolation=cv2.INTER_NEAREST)
    cv2.add(whole, shifts, whole, dtype=cv2.CV_8U)
    np.clip(whole, blocks.scale.black, blocks.scale.white, out=whole)
    return replace(blocks, planes=(whole[: frame.height, : frame.width], *blocks.planes[1:]))


@cache
def _grey_table(transfer: Transfer, depth: int, full_range: bool) -> Plane:
    """The new luma of a pixel with no colour, by its stored luma."""
    every = np.arange(1 << depth, dtype=np.uint8 if depth == 8 else np.uint16).reshape(-1, LEVELS)
    planes = every, *[np.full_like(every, 1 << (depth - 1))] * 2
    return _as_sdr_yuv(Frame(planes, "yuv", depth, full_range, transfer=transfer)).planes[0].ravel()


def _as_sdr_yuv(frame: Frame) -> Frame:
    rgb = _as_sdr_rgb(frame, _TABLE_BITS)
    return convert.conform(rgb, replace(rgb, planes=frame.planes, model="yuv", depth=8, full_range=False))


def _as_sdr_rgb(frame: Frame, depth: int) -> Frame:
    import cv2

    signal = convert.plain_rgb(frame, _TABLE_BITS)
    result = convert.blank_like(replace(signal, depth=depth, matrix="bt709", transfer="sdr", alpha=None))
    to_light, to_signal = _light_table(frame.transfer), _signal_table(depth)
    luminance = _xyz_from_rgb(frame.primaries)[1:2].astype(np.float32)
    to_bt709 = (np.linalg.inv(_xyz_from_rgb("bt709")) @ _xyz_from_rgb(frame.primaries)).astype(np.float32)
    rows = max(_STRIP_PIXELS // frame.width, 1)
    for top in range(0, frame.height, rows):
        strip = slice(top, top + rows)
        source = [cv2.LUT(plane[strip], to_light) for plane in signal.planes]
        light = [_weighted(source, weights) for weights in to_bt709]
        if frame.transfer == "hlg":  # its signal is the scene's light, to which a display adds contrast
            contrast = _looked_up(_hlg_gains(), _weighted(source, luminance[0]), 1.0)
            light = [channel * contrast for channel in light]
        gain = _looked_up(_roll_off_gains(), cv2.max(cv2.max(light[0], light[1]), light[2]), _MOST_LIGHT)
        for channel, out in zip(light, result.planes, strict=True):
            out[strip] = _looked_up(to_signal, channel * gain, 1.0)
    return result


def _weighted(channels: list[Floats], weights: Floats) -> Floats:
    total: Floats = channels[0] * weights[0]
    total += channels[1] * weights[1]
    total += channels[2] * weights[2]
    return total


def _steps(most: float) -> Floats:
    """The light at each entry of a table for `_looked_up`. Square steps leave enough for the shadows."""
    return most * np.linspace(0, 1, _TOP + 1) ** 2


def _looked_up(table: Plane, light: Floats, most: float) -> Plane:
    """Light through a table made on `_steps(most)`. Below 0, which is outside the gamut, it counts as 0."""
    import cv2

    root = cv2.sqrt(cv2.threshold(light, 0, 0, cv2.THRESH_TOZERO)[1])
    return cv2.LUT(cv2.addWeighted(root, _TOP / most**0.5, root, 0, 0, dtype=cv2.CV_16U), table)


@cache
def _light_table(transfer: Transfer) -> Floats:
    """For each signal value: PQ's nits, or HLG's scene light on 0..1."""
    signal = np.linspace(0, 1, _TOP + 1)
    if transfer == "pq":
        return _nits_from_pq(signal).astype(np.float32)
    offset = 0.5 - _HLG_A * np.log(4 * _HLG_A)
    upper = (np.exp((signal - offset) / _HLG_A) + 1 - 4 * _HLG_A) / 12
    return np.where(signal <= 0.5, signal**2 / 3, upper).astype(np.float32)


@cache
def _hlg_gains() -> Floats:
    """HLG's OOTF: by a pixel's luminance, the factor from the scene's light to nits."""
    return (_PEAK_NITS * _steps(1.0) ** (_HLG_GAMMA - 1)).astype(np.float32)


@cache
def _roll_off_gains() -> Floats:
    """BT.2390's EETF: by a pixel's brightest channel, the factor from nits to SDR's light on 0..1."""
    nits = _steps(_MOST_LIGHT)
    nits[0] = nits[1]
    peak, white = _pq_from_nits(np.array([_PEAK_NITS, _WHITE_NITS]))
    level, top = np.minimum(_pq_from_nits(nits) / peak, 1), white / peak
    knee = top - _KNEE_OFFSET * (1 - top)
    t = (level - knee) / (1 - knee)
    spline = (
        (2 * t**3 - 3 * t**2 + 1) * knee + (t**3 - 2 * t**2 + t) * (1 - knee) + (3 * t**2 - 2 * t**3) * top
    )
    gains: Floats = _nits_from_pq(np.where(level < knee, level, spline) * peak) / (nits * _WHITE_NITS)
    return gains.astype(np.float32)


@cache
def _signal_table(depth: int) -> Plane:
    """From SDR's light to the full-range values that a BT.1886 screen turns into it."""
    signal = _steps(1.0) ** (1 / _SDR_GAMMA) * ((1 << depth) - 1)
    return signal.round().astype(np.uint8 if depth == 8 else np.uint16)


def _nits_from_pq(signal: Floats) -> Floats:
    root = signal ** (1 / _PQ_M2)
    nits: Floats = _PQ_NITS * (np.maximum(root - _PQ_C1, 0) / (_PQ_C2 - _PQ_C3 * root)) ** (1 / _PQ_M1)
    return nits


def _pq_from_nits(nits: Floats) -> Floats:
    power = (nits / _PQ_NITS) ** _PQ_M1
    return ((_PQ_C1 + _PQ_C2 * power) / (1 + _PQ_C3 * power)) ** _PQ_M2


@cache
def _xyz_from_rgb(primaries: Primaries) -> Floats:
    x, y = np.array([*_CORNERS[primaries], _D65]).T
    points = np.array([x, y, 1 - x - y]) / y
    matrix: Floats = points[:, :3] * np.linalg.solve(points[:, :3], points[:, 3])
    return matrix
