"""The metrics that are shown, and the formats that figures are drawn in."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from lumalift.errors import ConfigError

DRAWN_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".pdf", ".svg")


class Metric(NamedTuple):
    """How one kind of measurement is shown."""

    label: str
    decimals: int = 2

    def text(self, value: float) -> str:
        return "n/a" if math.isnan(value) else f"{value:.{self.decimals}f}"


METRICS = {
    "mean": Metric("Mean"),
    "std": Metric("Std. deviation"),
    "entropy": Metric("Entropy (bits)"),
    "entropy_percent": Metric("Entropy (%)"),
    "contrast_db": Metric("Contrast (dB)"),
    "sdme": Metric("SDME"),
    "brightness_error": Metric("Brightness error"),
    "clipped_percent": Metric("Clipped (%)"),
    "noise": Metric("Noise"),
    "flicker": Metric("Flicker"),
    "psnr": Metric("PSNR (dB)"),
    "psnr_rgb": Metric("PSNR, RGB (dB)"),
    "ssim": Metric("SSIM", 4),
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
