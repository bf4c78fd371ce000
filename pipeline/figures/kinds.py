"""The figures that are measured, and the formats that they are drawn in."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from lumalift.errors import ConfigError

DRAWN_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".pdf", ".svg")


class Kind(NamedTuple):
    label: str
    decimals: int = 2

    def text(self, value: float) -> str:
        return "n/a" if math.isnan(value) else f"{value:.{self.decimals}f}"


KINDS = {
    "mean": Kind("Mean"),
    "std": Kind("Std. deviation"),
    "entropy": Kind("Entropy (bits)"),
    "entropy_percent": Kind("Entropy (%)"),
    "contrast_db": Kind("Contrast (dB)"),
    "sdme": Kind("SDME"),
    "brightness_error": Kind("Brightness error"),
    "clipped_percent": Kind("Clipped (%)"),
    "noise": Kind("Noise"),
    "flicker": Kind("Flicker"),
    "psnr": Kind("PSNR (dB)"),
    "psnr_rgb": Kind("PSNR, RGB (dB)"),
    "ssim": Kind("SSIM", 4),
}
"""In the order shown. The keys are those of the JSON and the CSV, so they never change."""


def checked_suffix(target: Path, known: Sequence[str]) -> str:
    if target.suffix.lower() not in known:
        raise ConfigError(
            f"cannot tell which format to write from the name {target}; end it in one of {' '.join(known)}"
        )
    return target.suffix.lower()


def figure_format(target: Path) -> str:
    return checked_suffix(target, DRAWN_SUFFIXES).removeprefix(".")
