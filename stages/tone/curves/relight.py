"""A grid of tone curves that lifts dark areas and keeps the contrast within them. Levels are on 0..1.

Each level in each tile is split into a base, the mean of the nearby pixels that are about as bright, and
its detail. Only the base decides the gain, so texture keeps its contrast and an edge gets no halo. See
Durand and Dorsey, "Fast Bilateral Filtering for the Display of High-Dynamic-Range Images", and Chen, Paris
and Durand, "Real-time Edge-Aware Image Processing with the Bilateral Grid".
"""

import numpy as np

from lumalift.stages.frame import Floats
from lumalift.stages.tone.curves.exposure import shoulder

KNOTS = np.array([0, 0.04, 0.09, 0.16, 0.25, 0.37, 0.53, 0.74, 1])
"""The levels between which a curve is straight."""

_FLOOR = 0.06
"""Added to levels before their logarithm is taken, so that all that is nearly black counts as alike."""
_SPREAD = 1.1
"""How far an area reaches, as a deviation in tiles. Less is more local, and flatter overall."""
_LIKENESS = 0.75
"""How far apart, as a logarithm, levels still share a base. More keeps more contrast, and makes halos."""
_PRIOR = 0.002
"""The weight with which a level is its own base, which decides where the area holds nothing like it."""
_SOFTNESS = 0.15
"""Over how much of the logarithm the lift sets in below the target. Less leaves a crease in gradients."""
_FULL_CONTRAST = 0.25
"""The lift, as a logarithm, from which an area gets all of the extra contrast."""
_MAX_DETAIL = 0.5
"""A level further than this from its base, in the logarithm, is an edge, and gets no more contrast."""
_HARDNESS = 2.0
"""Of the shoulder that keeps lifted highlights below white."""
_MIN_SLOPE = 0.45
"""No part of a curve is flatter than this, so that highlights keep their detail."""


def _blur(size: int) -> Floats:
    """The matrix that blurs along a row or a column of tiles."""
    weights = np.exp(-0.5 * (np.subtract.outer(np.arange(size), np.arange(size)) / _SPREAD) ** 2)
    return np.asarray(weights / weights.sum(1, keepdims=True))


def base_levels(shares: Floats, x: Floats) -> Floats:
    """The base of each knot in each tile, with shape (rows, columns, knots).

    `shares` is the tiles' histograms, (rows, columns, bins), each summing to 1 or less.
    `x` is the bins' levels.
    """
    logs, knots = np.log(x + _FLOOR)[:, None], np.log(KNOTS + _FLOOR)
    likeness = np.exp(-np.square(np.square((logs - knots) / _LIKENESS)))
    sums = _blur(shares.shape[1]) @ (shares @ np.hstack([likeness, likeness * logs]))
    sums = np.einsum("ij,jkl->ikl", _blur(len(shares)), sums)
    weights, totals = sums[..., : len(KNOTS)], sums[..., len(KNOTS) :]
    return np.asarray(np.exp((totals + _PRIOR * knots) / (weights + _PRIOR)) - _FLOOR)


def relit(
    base: Floats, target: float, lift: float, contrast: float, max_gain: float, bearable: Floats
) -> Floats:
    """What each knot becomes. The result, and `bearable`, the gain that noise allows, are shaped as `base`.

    A base below `target` goes `lift` of the way there, in stops.
    """
    shortfall = np.log((target + _FLOOR) / (base + _FLOOR))
    onset = np.clip(shortfall + _SOFTNESS, 0, 2 * _SOFTNESS)
    shortfall = onset**2 / (4 * _SOFTNESS) + np.maximum(shortfall - _SOFTNESS, 0)
    room = np.log(bearable)
    stops = np.minimum(lift * shortfall, np.minimum(room, np.log(max_gain)))
    # Contrast amplifies noise as gain does, so it has only the room that the lift leaves.
    extra_contrast = np.minimum(contrast * np.minimum(stops / _FULL_CONTRAST, 1), room - stops)
    detail = np.clip(np.log((KNOTS + _FLOOR) / (base + _FLOOR)), -_MAX_DETAIL, _MAX_DETAIL)
    stops += extra_contrast * detail
    curves = shoulder(KNOTS, np.exp(stops), _HARDNESS)
    from_white = (curves - _MIN_SLOPE * KNOTS)[..., ::-1]
    return np.asarray(np.maximum(np.minimum.accumulate(from_white, -1)[..., ::-1], 0) + _MIN_SLOPE * KNOTS)
