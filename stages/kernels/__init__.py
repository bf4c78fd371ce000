"""The pixel loops. Each exists in C and as a slow, obvious twin in `reference`, and they agree to the bit."""

import logging
import os
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from lumalift.stages.kernels import reference, strips
from lumalift.stages.kernels.remedy import remedy

SWITCH = "LUMALIFT_KERNELS"
"""The environment variable that forces one of `available()`."""

_log = logging.getLogger("lumalift")


@cache
def _implementations() -> dict[str, Any]:
    try:
        from lumalift.stages.kernels import _native
    except ImportError:
        return {"reference": reference}
    return {**_native.instruction_sets(), "reference": reference}


def available() -> list[str]:
    """The implementations that run on this machine, fastest first."""
    return list(_implementations())


@cache
def active() -> str:
    """The implementation in use."""
    names, wanted = available(), os.environ.get(SWITCH, "").strip().lower()
    if wanted in names:
        return wanted
    if wanted:
        _log.warning(f"{SWITCH}={wanted} is not available here, so {names[0]} runs; use {', '.join(names)}")
    elif names == ["reference"]:
        _log.warning(f"the compiled kernels are missing, so this runs many times slower; {remedy()}")
    return names[0]


def implementation(name: str) -> Any:
    return _implementations()[name]


class _Active:
    """The kernels in use. Each is looked up when it is first called."""

    def __getattr__(self, kernel: str) -> Any:
        function = getattr(implementation(active()), kernel)
        if kernel in strips.DIVISIBLE and active() != "reference":
            function = partial(strips.run, kernel, function)
        setattr(self, kernel, function)
        return function


# The reference's signatures type every implementation.
if TYPE_CHECKING:
    loops = reference
else:
    loops = _Active()
