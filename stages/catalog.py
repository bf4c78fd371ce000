"""The built-in stages. A module listed here registers its stages when it is imported."""

import re
from collections.abc import Mapping
from importlib import import_module

from lumalift.stages.stage import BUILT_IN, CUSTOM, StageType

_MODULES = (
    "tone.curves.pae",
    "tone.clahe",
    "restore.denoise",
    "tone.exposure",
    "tone.relight",
    "restore.deflicker",
    "restore.dehaze",
    "restore.sharpen",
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
YIELDING_NAMES = {"crop", "dehaze", "relight", "scale", "sharpen"}
"""Built-in stages whose names users were once free to take. A user's stage of that name still wins."""
BUILT_IN_PREFIX = "builtin."
"""Before a name, it means the built-in stage even if a user's has taken the name."""


def built_in_types() -> Mapping[str, StageType]:
    for module in _MODULES:
        import_module(f"lumalift.stages.{module}")
    return BUILT_IN


def name_of_built_in(name: str) -> str:
    """What a config must call a built-in stage in this process."""
    is_taken = any(re.sub("[-_]", "", own) == name for own in CUSTOM)
    return BUILT_IN_PREFIX + name if is_taken else name


def stage_types() -> Mapping[str, StageType]:
    """Every stage, by what a config calls it."""
    return {name_of_built_in(name): entry for name, entry in built_in_types().items()} | CUSTOM
