"""A clear scene, and fog to put it in."""

import cv2
import numpy as np

from support.pictures import bytes_of, colour_scene


def _street(size=(192, 256)):
    """Things of all sizes, with dark shadows among them."""
    rng, picture = np.random.default_rng(0), colour_scene(size=size)
    for _ in range(150):
        corner, sides = rng.integers(0, size[::-1]), rng.integers(3, 20, 2)
        colour = rng.choice([8, 110, 240]) * rng.uniform(0.8, 1, 3)
        cv2.rectangle(picture, corner.tolist(), (corner + sides).tolist(), colour.tolist(), -1)
    return picture


STREET = _street()


def fogged(picture, transmission, airlight=225):
    return bytes_of(picture * transmission + np.multiply(airlight, 1 - transmission))
