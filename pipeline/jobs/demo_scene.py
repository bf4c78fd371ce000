"""A made-up street at night, as a cheap camera would record it: dark, noisy, moving, with sound."""

from collections.abc import Iterator

import cv2
import numpy as np
from numpy.typing import NDArray

WIDTH, HEIGHT = 640, 360
FPS = 30
SECONDS = 4
SAMPLE_RATE = 48_000

_PAVEMENT, _KERB = 250, 280
_LAMP = 470, 120
_AMBIENT_LIGHT, _LAMP_LIGHT = 0.085, 0.11
_NOISE_LEVELS = 2.0

Image = NDArray[np.uint8]
Colour = tuple[int, int, int]


def pictures() -> Iterator[Image]:
    """Every frame, as RGB."""
    rng = np.random.default_rng(1)
    street, light = _street(rng), _light()
    for index in range(FPS * SECONDS):
        progress = index / (FPS * SECONDS)
        scene = street.copy()
        _draw_walker(scene, x=round(430 - 150 * progress), stride=np.sin(progress * 25))
        _draw_car(scene, x=round(-120 + 620 * progress))
        recorded = scene * light + _NOISE_LEVELS * rng.standard_normal(scene.shape, np.float32)
        yield np.clip(recorded + 0.5, 0, 255).astype(np.uint8)


def sound() -> NDArray[np.float32]:
    """Left and right samples of an engine that passes with the car."""
    time = np.arange(SAMPLE_RATE * SECONDS) / SAMPLE_RATE
    progress = time / SECONDS
    pitch = 95 - 10 * np.tanh(6 * (progress - 0.6))
    phase = 2 * np.pi * pitch.cumsum() / SAMPLE_RATE
    engine = sum(np.sin(harmonic * phase) / harmonic for harmonic in range(1, 6))
    loudness = 0.15 * np.sin(np.pi * progress) ** 2
    return np.asarray(np.sqrt([1 - progress, progress]) * engine * loudness, np.float32)


def _light() -> NDArray[np.float32]:
    y, x = np.mgrid[:HEIGHT, :WIDTH]
    pool = np.exp(-(((x - _LAMP[0]) / 130) ** 2 + ((y - _LAMP[1] - 70) / 120) ** 2))
    bulb = np.exp(-((x - _LAMP[0]) ** 2 + (y - _LAMP[1]) ** 2) / 50)
    warm = np.multiply.outer(_LAMP_LIGHT * pool + 2 * bulb, (1.0, 0.9, 0.7))
    return np.asarray(_AMBIENT_LIGHT + warm, np.float32)


def _box(image: Image, left: int, top: int, width: int, height: int, colour: Colour) -> None:
    cv2.rectangle(image, (left, top), (left + width - 1, top + height - 1), colour, cv2.FILLED)


def _write(image: Image, text: str, left: int, bottom: int, size: float, colour: Colour) -> None:
    cv2.putText(image, text, (left, bottom), cv2.FONT_HERSHEY_SIMPLEX, size, colour, 1, cv2.LINE_AA)


def _street(rng: np.random.Generator) -> Image:
    sky = np.linspace((25, 40, 90), (120, 130, 170), HEIGHT)
    image = np.repeat(sky[:, None], WIDTH, axis=1).astype(np.uint8)
    _draw_house(image, 0, 60, (170, 95, 75), "BAKERY")
    _draw_house(image, 160, 30, (205, 190, 150), "HOTEL")
    _draw_house(image, 320, 85, (105, 150, 165), "BOOKS")
    _draw_house(image, 480, 50, (150, 160, 110), "No. 24")
    _box(image, 0, _PAVEMENT, WIDTH, _KERB - _PAVEMENT, (150, 148, 145))
    for x in range(0, WIDTH + 40, 32):
        cv2.line(image, (x, _PAVEMENT), (x - 14, _KERB), (105, 105, 105), 1, cv2.LINE_AA)
    _box(image, 0, _KERB, WIDTH, HEIGHT - _KERB, (70, 72, 78))
    _box(image, 0, _KERB, WIDTH, 3, (200, 200, 195))
    for x in range(10, WIDTH, 90):
        _box(image, x, 344, 50, 4, (235, 235, 225))
    _box(image, _LAMP[0] - 2, _LAMP[1], 4, _KERB - 6 - _LAMP[1], (30, 35, 35))
    cv2.circle(image, _LAMP, 7, (255, 250, 235), cv2.FILLED, cv2.LINE_AA)
    weathering = cv2.resize(rng.normal(1, 0.04, (45, 80)), (WIDTH, HEIGHT), interpolation=cv2.INTER_CUBIC)
    return np.asarray(np.clip(image * weathering[..., None], 0, 255), np.uint8)


def _draw_house(image: Image, left: int, top: int, colour: Colour, sign: str) -> None:
    _box(image, left, top, 156, _PAVEMENT - top, colour)
    image[top:_PAVEMENT:7, left : left + 156] = np.multiply(colour, 0.8)
    _box(image, left, top - 6, 156, 8, (55, 45, 45))
    for y in range(top + 14, 140, 44):
        for x in range(left + 14, left + 140, 49):
            _box(image, x - 2, y - 2, 34, 34, (230, 230, 220))
            for across, down in np.ndindex(2, 2):
                _box(image, x + 16 * across, y + 16 * down, 14, 14, (25, 35, 55))
    _box(image, left + 10, 174, 136, 22, (25, 30, 30))
    _write(image, sign, left + 44, 191, 0.6, (250, 235, 170))
    _box(image, left + 14, 202, 84, 38, (35, 50, 65))
    _box(image, left + 112, 202, 28, 48, (90, 45, 30))


def _draw_walker(image: Image, x: int, stride: float) -> None:
    for swing in (round(9 * stride), round(-9 * stride)):
        cv2.line(image, (x, 246), (x + swing, 272), (30, 40, 80), 5, cv2.LINE_AA)
    cv2.line(image, (x, 224), (x, 243), (235, 190, 40), 13, cv2.LINE_AA)
    cv2.circle(image, (x - 1, 211), 6, (215, 165, 135), cv2.FILLED, cv2.LINE_AA)


def _draw_car(image: Image, x: int) -> None:
    body = [(0, 322), (2, 298), (28, 294), (46, 272), (104, 272), (126, 294), (160, 300), (164, 322)]
    glass = [(36, 294), (50, 277), (101, 277), (117, 294)]
    for outline, colour in ((body, (200, 45, 40)), (glass, (60, 85, 110))):
        cv2.fillPoly(image, [np.add(outline, (x, 0)).astype(np.int32)], colour, cv2.LINE_AA)
    _write(image, "TAXI 42", x + 54, 312, 0.45, (245, 245, 245))
    for wheel in (x + 32, x + 132):
        cv2.circle(image, (wheel, 322), 14, (12, 12, 12), cv2.FILLED, cv2.LINE_AA)
        cv2.circle(image, (wheel, 322), 6, (190, 190, 195), cv2.FILLED, cv2.LINE_AA)
