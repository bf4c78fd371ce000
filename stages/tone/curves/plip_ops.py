"""The operations of the parameterised logarithmic image processing (PLIP) model, on grey tones.

A grey tone is 255 minus an intensity. As `gamma` grows, each becomes ordinary arithmetic.
Panetta, Agaian, Zhou and Wharton, "Parameterized Logarithmic Framework for Image Enhancement".
"""

import numpy as np

from lumalift.stages.frame import Floats

Tones = Floats | float


def add(first: Tones, second: Tones, gamma: float) -> Floats:
    return np.asarray(first + second - first * second / gamma)


def subtract(first: Tones, second: Tones, gamma: float) -> Floats:
    return np.asarray(gamma * (first - second) / (gamma - second))


def scale(factor: Tones, tones: Tones, gamma: float) -> Floats:
    return np.asarray(gamma - gamma * np.maximum(1 - tones / gamma, 0) ** factor)
