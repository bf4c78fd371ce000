"""The built-in stages. A module listed here registers its stages when it is imported."""

from collections.abc import Mapping
from importlib import import_module

from lumalift.stages.stage import BUILT_IN, CUSTOM, StageType

_MODULES = (
    "tone.curves.pae",
    "tone.clahe",
    "restore.denoise",
    "tone.exposure",
    "restore.deflicker",
    "color.white_balance",
    "tone.curves.plip",
    "tone.curves.acedp",
    "tone.curves.he",
    "tone.curves.match",
    "tone.curves.split",
    "tone.curves.stretch",
    "tone.curves.point",
    "tone.ahe",
    "color.saturation",
    "geometry.crop",
    "geometry.scale",
)
YIELDING_NAMES = {"crop", "scale"}
"""Built-in stages whose names users were once free to take. A user's stage of that name still wins."""


def stage_types() -> Mapping[str, StageType]:
    for module in _MODULES:
        import_module(f"lumalift.stages.{module}")
    return BUILT_IN | CUSTOM
