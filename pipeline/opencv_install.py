"""Which OpenCV is installed. Its four packages all write the folder `cv2`, and pip lets the last one win."""

import runpy
from contextlib import suppress
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

OURS = "opencv-python-headless"
OTHERS = ["opencv-contrib-python", "opencv-python", "opencv-contrib-python-headless"]
"""Fullest first."""


class Build(NamedTuple):
    package: str
    version: str


def _listed() -> list[Build]:
    """The packages that pip believes to be installed."""
    found = []
    for package in [*OTHERS, OURS]:
        with suppress(metadata.PackageNotFoundError):
            found.append(Build(package, metadata.version(package)))
    return found


def in_use() -> Build | None:
    """The package whose files `import cv2` finds, or None if it finds none of theirs."""
    spec = find_spec("cv2")
    if spec is None or spec.origin is None:
        return None
    try:
        facts = runpy.run_path(str(Path(spec.origin).with_name("version.py")))  # cv2 itself is slow to import
        contrib, headless = "-contrib" if facts["contrib"] else "", "-headless" if facts["headless"] else ""
        return Build(f"opencv{contrib}-python{headless}", facts["opencv_version"])
    except (OSError, KeyError):
        return None


def problem() -> str | None:
    """What one package has done to another, with the repair."""
    listed, running = _listed(), in_use()
    if not listed:  # a build from elsewhere, such as conda's
        return None
    wanted = Build(listed[0].package, listed[-1].version)  # the user's package at the version that we need
    if running == wanted:
        return None
    if running is None:
        harm = "files of cv2 are missing, as happens when one of two OpenCV packages is uninstalled"
    elif running.package != wanted.package:
        loses_windows = running.package.endswith("headless") and not wanted.package.endswith("headless")
        lost = "cv2.imshow does" if loses_windows else "the contrib modules do"
        harm = f"{running.package} has overwritten {wanted.package}, so {lost} not work"
    else:
        harm = f"{running.package} {running.version} has overwritten {' '.join(listed[-1])}"
    return f"{harm}; run `pip install --force-reinstall --no-deps {wanted.package}=={wanted.version}`"
