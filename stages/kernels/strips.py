"""Runs a C kernel on strips of rows in several threads. The pixels are those of a single call."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from lumalift.stages.frame import Plane

DIVISIBLE = frozenset(
    [
        "affine",
        "apply_curve",
        "blend_curves",
        "blend_tiles",
        "compare_blocks",
        "crossfade",
        "denoise",
        "follow_luma",
        "intensity",
        "lookup",
        "match_blocks",
        "merge",
        "mix",
        "rank_window",
        "recolor",
        "scale_ratio",
        "sharpen",
        "unveil",
        "warp",
    ]
)
"""The kernels that take a strip after their twin's arguments. The others only sample the picture."""
MAX_THREADS = 16
_STRIP_PIXELS = 250_000
"""The least that a strip holds. Handing a smaller one to a thread costs about as much as it saves."""
_STRIP_MULTIPLE = 4
"""Strips begin on a multiple of this, where chroma rows and the blocks of `merge` begin."""
_MOTION_REACH, _MERGING_REACH = 2, 4
"""As in native/kernels.h, which refuses a strip or margins that do not fit."""

_threads = ContextVar("threads", default=1)


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Kernels that this thread calls meanwhile may each use so many threads, itself included."""
    token = _threads.set(min(count, MAX_THREADS))
    try:
        yield
    finally:
        _threads.reset(token)


def run(name: str, kernel: Callable[..., None], *arguments: Any) -> None:
    count = _threads.get()
    if count > 1:
        count = min(count, _first_plane(arguments).size // _STRIP_PIXELS)
    if count <= 1:
        kernel(*arguments)
        return
    waiting = deque((part, Future[None]()) for part in divided(name, arguments, count))
    outcomes = [outcome for _, outcome in waiting]

    def work() -> None:
        while True:
            try:
                part, outcome = waiting.popleft()
            except IndexError:
                return
            try:
                kernel(*arguments, *part)
                outcome.set_result(None)
            except Exception as error:
                outcome.set_exception(error)

    with suppress(RuntimeError):  # no thread can be started, as when Python is exiting
        for _ in outcomes[1:]:
            _pool().submit(work)
    work()  # whatever no other thread has begun, so a busy machine costs no waiting
    for outcome in outcomes:
        outcome.result()


def divided(name: str, arguments: tuple[Any, ...], count: int) -> list[tuple[Any, ...]]:
    """For each of at most `count` strips, the arguments that follow the kernel's usual ones."""
    height = len(_first_plane(arguments))
    tops = {height * index // count // _STRIP_MULTIPLE * _STRIP_MULTIPLE for index in range(count)}
    planes, reach = _updated_in_place(name, arguments)
    return [
        (strip, *(_margins(plane, *strip, reach) for plane in planes))
        for strip in pairwise([*sorted(tops), height])
    ]


def _first_plane(arguments: tuple[Any, ...]) -> Plane:
    plane: Plane = arguments[0][0] if isinstance(arguments[0], tuple) else arguments[0]
    return plane


def _updated_in_place(name: str, arguments: tuple[Any, ...]) -> tuple[list[Plane], int]:
    """The planes that a kernel both reads and writes, and how many rows past its strip it reads them."""
    if name == "denoise":
        _, state, weights, _, _, slopes, *_ = arguments
        return [state, weights], _MOTION_REACH + (1 << len(slopes))
    if name == "merge":
        *_, weights, _ = arguments
        return [weights], _MERGING_REACH
    return [], 0


def _margins(plane: Plane, top: int, bottom: int, reach: int) -> Plane:
    """A copy of the rows above a strip and of those below it, made before its neighbours change them."""
    rows = np.r_[top - reach : top, bottom : bottom + reach]
    return np.asarray(plane[rows.clip(0, len(plane) - 1)])


@cache
def _pool() -> ThreadPoolExecutor:
    """Its threads start when first needed, and serve every chain."""
    return ThreadPoolExecutor(MAX_THREADS - 1, "lumalift-strip")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)
