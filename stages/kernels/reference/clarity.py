"""Taking off haze, and sharpening, in float32 and in the order that the C loops use."""

from typing import NamedTuple

import numpy as np

from lumalift.stages.frame import Plane
from lumalift.stages.kernels.reference.color import Singles, Trio, _reduced, _store, _transformed

_BINOMIAL = 1, 4, 6, 4, 1


class Veil(NamedTuple):
    """What `unveil` needs to know of the haze. Levels are on 0..1."""

    unit: float
    """The level of one stored step of luma."""
    airlight: float
    """Its luma."""
    dark_room: float
    """The most opacity that a pixel can lose, as a multiple of its least of R, G and B."""
    bright_room: float
    """The same, as a multiple of its luma's distance from white."""
    softness: float
    """How far from those bounds the opacity starts to bend toward them."""
    faint: float
    """The largest difference from the local mean that is boosted in full."""
    lift: float
    """The slope at black of the curve that gives brightness back."""
    strength: float


def _stretched(cells: Singles, pixels: int) -> Singles:
    """Linear interpolation along the last axis, between the cells' centres."""
    half, count = np.float32(0.5), cells.shape[-1]
    step = np.float32(count) / np.float32(pixels)
    position = np.maximum((np.arange(pixels, dtype=np.float32) + half) * step - half, 0)
    first = np.minimum(position.astype(np.int32), count - 1)
    before, after = cells[..., first], cells[..., np.minimum(first + 1, count - 1)]
    return np.asarray(before + (position - first.astype(np.float32)) * (after - before))


def unveil(planes: Trio, to_rgb: Singles, grids: Singles, veil: Veil, terms: Singles, out: Trio) -> None:
    """Solve pixel = scene * (1 - opacity) + airlight * opacity for the scene, and lift it.

    `grids` holds three coarse grids over the picture: the opacity, the boost to luma's faint detail, and
    luma's local mean. Each row of `terms` is a plane's zero; its factor, airlight and zero in the output;
    and its output limits.
    """
    unit, airlight, dark_room, bright_room, softness, faint, lift, strength = np.array(veil, np.float32)
    height, width = planes[0].shape
    wanted, boost, local_mean = (_stretched(_stretched(grid, width).T, height).T for grid in grids)
    luma = (planes[0].astype(np.float32) - terms[0, 0]) * unit
    room = np.minimum(np.minimum.reduce(_transformed(planes, to_rgb)) * dark_room, (1 - luma) * bright_room)
    bend = np.maximum(softness - np.abs(wanted - room), 0)
    taken = np.maximum(np.minimum(wanted, room) - bend * bend * (np.float32(0.25) / softness), 0)
    transmission = 1 - taken
    scene = np.clip(luma - taken * airlight, 0, transmission)  # still times the transmission
    gain = strength * lift / (transmission + (lift - 1) * scene)

    limit = np.minimum(np.float32(0.5) * np.minimum(scene, transmission - scene), faint)
    added = boost * np.clip(luma - local_mean, -limit, limit)
    gains = gain + (1 - strength)
    all_veils = gain * (taken - added * (1 / airlight)), gain * taken, gain * taken
    for plane, result, veils, row in zip(planes, out, all_veils, terms, strict=True):
        zero, factor, light, new_zero, low, high = row
        scaled = (plane.astype(np.float32) - zero) * factor * _reduced(gains, plane)
        _store(scaled - _reduced(veils, plane) * light + new_zero, result, low, high)


def sharpen(plane: Plane, out: Plane, amount: float, threshold: float) -> None:
    """Add `amount` times the detail beyond `threshold`, within the range of each pixel's 3x3 neighbours.

    Detail is the difference from a 5x5 binomial blur.
    """
    padded = np.pad(plane.astype(np.int32), 2, "edge")
    windows = np.lib.stride_tricks.sliding_window_view(padded, (5, 5))
    blurred = np.einsum("yxij,ij->yx", windows, np.outer(_BINOMIAL, _BINOMIAL))
    detail = (256 * plane.astype(np.int32) - blurred).astype(np.float32) / np.float32(256)
    noise = np.clip(detail, -np.float32(threshold), np.float32(threshold))
    sharpened = plane.astype(np.float32) + np.float32(amount) * (detail - noise)
    neighbours = windows[..., 1:4, 1:4]
    out[...] = np.clip(sharpened + np.float32(0.5), neighbours.min((2, 3)), neighbours.max((2, 3)))
