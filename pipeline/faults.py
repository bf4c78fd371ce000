"""What becomes of a job when a stage gives NaN or infinity."""

import warnings
from collections.abc import Callable
from functools import cache

from lumalift.errors import LumaliftError


def hide_numeric_warnings() -> None:
    """For a process of our own, where NumPy's warnings would only puzzle. Python's -W still shows them."""
    warnings.filterwarnings("ignore", category=RuntimeWarning, append=True)


def fault_handler(warn: Callable[[str], None], *, strict: bool = False) -> Callable[[str], None]:
    """A chain's `on_fault`. It warns once of each stage, or fails if `strict`."""

    @cache
    def on_fault(stage: str) -> None:
        fault = f"the stage '{stage}' gave values that are not finite (NaN or infinity)"
        if strict:
            raise LumaliftError(f"{fault}; mend or remove that stage, or leave out --strict")
        warn(f"{fault}, so such frames got its last good curve or passed it unchanged; mend or remove it")

    return on_fault
