"""The check that keeps NaN and infinity out of smoothers, tables and kernels."""

import math
import warnings
from contextlib import AbstractContextManager, nullcontext
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

Values = TypeVar("Values", bound=ArrayLike)


class NonFiniteError(ArithmeticError):
    """A stage worked out NaN or infinity. The chain catches it, and spares the frame."""


def finite(values: Values) -> Values:
    """The values themselves, once checked. Clipping is no check: `np.clip` lets NaN through."""
    if isinstance(values, float):
        is_finite = math.isfinite(values)
    else:
        each = np.isfinite(values)
        is_finite = bool(np.count_nonzero(each) == each.size)  # far quicker than `all`, on small arrays
    if not is_finite:
        raise NonFiniteError
    return values


def quiet_numpy() -> AbstractContextManager[object]:
    """Silences NumPy's warnings, except for those who have made warnings errors, as the tests have."""
    for action, text, category, module, _ in warnings.filters:
        if issubclass(RuntimeWarning, category) and not (text or module):
            if action == "error":
                return nullcontext()
            break
    return np.errstate(all="ignore")
