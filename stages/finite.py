"""The check that keeps NaN and infinity out of smoothers, tables and kernels."""

import math
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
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
        is_finite = np.count_nonzero(each) == each.size  # far quicker than `all`, on small arrays
    if not is_finite:
        raise NonFiniteError
    return values


def numpy_silencer() -> Callable[[], AbstractContextManager[object]]:
    """Makes blocks that silence NumPy's warnings, except for those who have made them errors, as tests do."""
    for action, text, category, module, _ in warnings.filters:
        if issubclass(RuntimeWarning, category) and not (text or module):
            if action == "error":
                return nullcontext
            break
    return partial(np.errstate, all="ignore")
