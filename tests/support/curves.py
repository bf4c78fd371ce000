"""A global method's pure function, as a table of whole levels."""

import numpy as np

from lumalift.stages.catalog import stage_types

T = [19, 25, 21, 16, 8, 6, 3, 2]
"""The 8-level example of Wang's lecture."""


def table(name, counts=(1,) * 256, **params):
    entry = stage_types()[name]
    curve = entry.curve(np.array(counts, float), entry.params(**params))
    return np.floor(curve * (len(counts) - 1) + 0.5 + 1e-9).astype(int).tolist()
