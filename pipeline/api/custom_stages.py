"""Turns a user's plain function into a stage that configs can name."""

import dataclasses
import inspect
import re
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import create_model

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.config.spelling import fold
from lumalift.stages.catalog import YIELDING_NAMES, stage_types
from lumalift.stages.finite import NonFiniteError
from lumalift.stages.frame import Floats, Frame, clipped
from lumalift.stages.image import convert
from lumalift.stages.params import Params
from lumalift.stages.stage import CUSTOM, Context, Stage, StageType
from lumalift.stages.tone.methods import fixed_stage

Function = TypeVar("Function", bound=Callable[..., ArrayLike])
Bound = Callable[[Floats, Params], Floats]


def register_curve(name: str, *, replace: bool = False) -> Callable[[Function], Function]:
    """Make a stage of f(x, **parameters), which maps an array of levels on 0..1 to new levels.

    With `replace`, it takes the place of your earlier stage of that name, as when a notebook cell runs again.
    """
    return _registrar(name, fixed_stage, replace)


def register_stage(name: str, *, replace: bool = False) -> Callable[[Function], Function]:
    """Make a stage of f(image, **parameters), which takes and returns HxWx3 float RGB on 0..1.

    `replace` is as for `register_curve`.
    """
    return _registrar(name, _PictureStage, replace)


def _registrar(
    name: str, build: Callable[[Bound, Params], Stage[Any]], replace: bool
) -> Callable[[Function], Function]:
    if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_-]*", name):
        raise ConfigError('give the stage a name in lower-case letters, digits and -, as in ("my-stage")')

    def decorate(function: Function) -> Function:
        own = next((taken for taken in CUSTOM if fold(taken) == fold(name)), None)
        if own and not replace:
            raise ConfigError(
                f"a stage named '{own}' exists already; choose another name, or add replace=True"
            )
        for taken in stage_types().keys() - YIELDING_NAMES - CUSTOM.keys():
            if fold(taken) == fold(name):
                raise ConfigError(f"a stage named '{taken}' exists already, built in; choose another name")
        fields = _fields(name, function)
        params = create_model(f"{name} parameters", __base__=Params, **fields)

        def call(values: Floats, given: Params) -> Floats:
            with np.errstate(all="ignore"):  # the chain names a stage whose result is spoilt
                result = np.asarray(function(values.copy(), **{key: getattr(given, key) for key in fields}))
            _check_result(name, result, values.shape)
            return _within_range(result, values).astype(values.dtype, copy=False)

        CUSTOM.pop(own or name, None)
        CUSTOM[name] = StageType(name, inspect.getdoc(function) or name, params, partial(build, call))
        return function

    return decorate


def _fields(name: str, function: Callable[..., object]) -> dict[str, Any]:
    """The arguments after the first, as pydantic's (type, default) pairs."""
    fields = {}
    for argument in list(inspect.signature(function, eval_str=True).parameters.values())[1:]:
        if argument.name in Params.model_fields:
            raise ConfigError(f"every stage has '{argument.name}' already; rename that argument of '{name}'")
        if argument.kind not in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY):
            raise ConfigError(f"each parameter of '{name}' needs a keyword of its own; replace '{argument}'")
        default = ... if argument.default is argument.empty else argument.default
        kind = argument.annotation
        if kind is argument.empty:
            if not isinstance(default, int | float | str):
                raise ConfigError(f"annotate the argument '{argument.name}' of '{name}' with its type")
            kind = type(default)
        fields[argument.name] = kind, default
    return fields


def _check_result(name: str, result: Floats, shape: tuple[int, ...]) -> None:
    if result.shape != shape or result.dtype.kind not in "fb":
        raise LumaliftError(
            f"the stage '{name}' returned {result.dtype} of shape {result.shape}; "
            f"it must return floats on 0..1 of shape {shape}"
        )


def _within_range(result: Floats, values: Floats) -> Floats:
    """Clipped to 0..1. A curve may run off to infinity at its very ends, as a logarithm does at black."""
    spoilt = ~np.isfinite(result)
    if spoilt.any():
        at_an_end = (np.isneginf(result) & (values <= 0)) | (np.isposinf(result) & (values >= 1))
        if (spoilt & ~at_an_end).any():
            raise NonFiniteError
    return clipped(result)


class _PictureStage(Stage[Params]):
    def __init__(self, function: Bound, params: Params) -> None:
        super().__init__(params)
        self._function = function

    def process(self, frame: Frame, context: Context) -> Frame:
        grey = frame.model == "gray"
        source = frame if grey else convert.to_rgb(frame)
        stored = np.dstack(source.planes * 3 if grey else source.planes)
        before = np.clip(source.scale.decode(frame.orientation.to_display(stored)), 0, 1, order="C")
        after = self._function(before, self.params)
        if self.params.strength < 1:
            after = before + self.params.strength * (after - before)
        after = frame.orientation.to_stored(after)
        channels = [after.mean(2)] if grey else np.moveaxis(after, 2, 0)
        planes = tuple(np.ascontiguousarray(source.scale.encode(channel)) for channel in channels)
        return convert.conform(dataclasses.replace(source, planes=planes), frame)
