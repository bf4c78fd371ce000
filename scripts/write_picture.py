"""Write the README's before and after picture.

The photo is "coffee" by Rachel Michetti (CC0), which scikit-image ships. Its darkness is simulated.
"""

from pathlib import Path

import cv2
import numpy as np
from skimage import data

from lumalift import Enhancer

STOPS_DARKER = 5
PHOTONS_AT_WHITE = 9000
FRAMES = 30
GAMMA = 2.2


def dark_frame(photo: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """What a small sensor would record with far less light: shot noise, read noise and 8 bits."""
    photons = rng.poisson((photo / 255) ** GAMMA * PHOTONS_AT_WHITE / 2**STOPS_DARKER)
    light = np.maximum(photons + rng.normal(0, 1, photo.shape), 0) / PHOTONS_AT_WHITE
    return (255 * light ** (1 / GAMMA) + 0.5).astype(np.uint8)


def labelled(picture: np.ndarray, text: str) -> np.ndarray:
    strip = np.full((34, picture.shape[1], 3), 24, np.uint8)
    cv2.putText(strip, text, (12, 23), cv2.FONT_HERSHEY_SIMPLEX, 0.6, (235, 235, 235), 1, cv2.LINE_AA)
    return np.vstack([picture, strip])


def main() -> None:
    photo, rng, enhancer = data.coffee()[..., ::-1], np.random.default_rng(0), Enhancer()
    for _ in range(FRAMES):
        before = dark_frame(photo, rng)
        after = enhancer.enhance(before)
    halves = labelled(before, "Before (simulated low light)"), labelled(after, "After: lumalift, no settings")
    target = Path(__file__).parents[1] / "docs" / "before-after.jpg"
    cv2.imwrite(str(target), np.hstack(halves), [cv2.IMWRITE_JPEG_QUALITY, 90])


if __name__ == "__main__":
    main()
