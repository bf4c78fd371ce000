"""The built-in stages. A module listed here registers its stages when it is imported."""

from collections.abc import Mapping
from importlib import import_module

from lumalift.stages.stage import REGISTRY, StageType

_MODULES = (
    "curves.pae",
    "clahe",
    "denoise",
    "exposure",
    "deflicker",
    "white_balance",
    "curves.plip",
    "curves.acedp",
    "curves.he",
    "curves.match",
    "curves.split",
    "curves.stretch",
    "curves.point",
    "ahe",
    "saturation",
)


def stage_types() -> Mapping[str, StageType]:
    for module in _MODULES:
        import_module(f"lumalift.stages.{module}")
    return REGISTRY
