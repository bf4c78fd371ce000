"""Video made from a photo, so that the right result is known. Pictures are RGB, with 8 bits."""

from collections.abc import Iterable
from pathlib import Path

import cv2
import numpy as np

from lumalift import frames
from lumalift.pipeline.io_settings import OutputSettings
from lumalift.pipeline.media.write.files import write_frames
from lumalift.stages.image.convert import from_array

FPS = 25
GAMMA = 2.2
PHOTONS_AT_WHITE = 4000
READ_NOISE = 1.0
"""In photons."""
CAMERA_CRF = 18
LAMP_RADIUS = 0.02
"""As a share of the photo's width."""

VIEW = 0.88
"""The share of the photo's width or height that a hand-held camera sees."""
SWAY = 0.03
"""As a share of the view's width."""
ROLL_DEGREES = 0.8


def hand_held(photo: np.ndarray, size: tuple[int, int], count: int, shake: float = 1) -> list[np.ndarray]:
    """Views of `size` (width, height) that sway and roll, and end where they began."""
    photo = photo if photo.ndim == 3 else np.dstack([photo] * 3)
    zoom = max(size[0] / photo.shape[1], size[1] / photo.shape[0]) / VIEW
    photo = cv2.resize(
        photo, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA if zoom < 1 else cv2.INTER_CUBIC
    )
    centre = np.array(photo.shape[1::-1]) / 2
    views = []
    for phase in np.linspace(0, 2 * np.pi, count, endpoint=False):
        sway = np.array(
            [np.sin(phase) + np.sin(4 * phase) / 6, np.cos(2 * phase) / 3 + np.sin(5 * phase) / 8]
        )
        matrix = cv2.getRotationMatrix2D(tuple(centre), shake * ROLL_DEGREES * np.sin(phase + 1), 1)
        matrix[:, 2] += np.array(size) / 2 - centre + shake * SWAY * size[0] * sway
        views.append(
            cv2.warpAffine(photo, matrix, size, flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)
        )
    return views


def exposed(
    view: np.ndarray, light: float | np.ndarray, rng: np.random.Generator, gain: float = 1
) -> np.ndarray:
    """What a small sensor records with this share of the light: shot noise, read noise, and its own gain."""
    photons = rng.poisson((view / 255) ** GAMMA * light * PHOTONS_AT_WHITE)
    signal = gain * (photons + rng.normal(0, READ_NOISE, view.shape)) / PHOTONS_AT_WHITE
    return (255 * signal.clip(0, 1) ** (1 / GAMMA) + 0.5).astype(np.uint8)


def night(views: Iterable[np.ndarray], stops: float) -> list[np.ndarray]:
    rng = np.random.default_rng(0)
    return [exposed(view, 2**-stops, rng) for view in views]


def lamp(photo: np.ndarray) -> np.ndarray:
    """A small light for the photo's upper left, on black. It is white however dark the rest is."""
    height, width = photo.shape[:2]
    ground = np.zeros((height, width), np.uint8)
    return cv2.circle(ground, (width // 5, height // 3), round(LAMP_RADIUS * width), 255, cv2.FILLED)


def restoring_gain(stops: float) -> float:
    """The factor on R, G and B that undoes the darkness of `night` exactly."""
    return 2 ** (stops / GAMMA)


def record(path: Path, pictures: Iterable[np.ndarray], crf: int = CAMERA_CRF) -> Path:
    """As H.264, which is how a camera hands its video over."""
    write_frames(path, map(from_array, pictures), FPS, OutputSettings(crf=crf), overwrite=True)
    return path


def play(path: Path, **chain: object) -> list[np.ndarray]:
    """A video's pictures, unchanged or through a chain as `lumalift.frames` takes it."""
    return [frame.image for frame in frames(path, order="rgb", **(chain or {"stages": []}))]
