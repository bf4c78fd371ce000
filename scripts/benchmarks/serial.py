"""What does not shrink with the picture, or with more cores."""

import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from statistics import median
from unittest import mock

from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.cores import available_cores
from lumalift.pipeline.run.chains import build_chain
from lumalift.stages import kernels
from lumalift.stages.frame import Frame
from lumalift.stages.kernels import strips

from .clips import TINY, Clips, read_frames
from .pixels import CHAINS, endless
from .timing import in_turn, milliseconds, ratio, table, typical

FRAMES = 60
"""Two seconds, so that every periodic measurement is taken."""


def _next_frame(name: str, frames: list[Frame]) -> Callable[[], object]:
    chain, stream = build_chain(load_config(stages=CHAINS[name])), endless(frames)
    return lambda: chain.process(next(stream))


def fixed_cost(clips: Clips, options: Namespace) -> None:
    frames = read_frames(clips.at(TINY, 8), clips.frames)
    candidates = {name: partial(milliseconds, _next_frame(name, frames), len(frames)) for name in CHAINS}
    times = in_turn(candidates, 5 * options.rounds)
    rows = [[name, typical(each), f"{min(each):.2f}-{max(each):.2f}"] for name, each in times.items()]
    table("The fixed cost of a frame, in ms", ["Chain", "Median", "Spread"], rows)


def _wall_milliseconds(step: Callable[[], object], threads: int) -> float:
    began = time.perf_counter()
    with strips.threads(threads):
        for _ in range(FRAMES):
            step()
    return (time.perf_counter() - began) / FRAMES * 1000


def _serial_share(step: Callable[[], object]) -> float:
    """Of the time on one thread, that outside the kernels which strips divide."""
    divisible: list[float] = []

    def timed(kernel: Callable[..., None], *arguments: object) -> None:
        began = time.perf_counter()
        kernel(*arguments)
        divisible.append(time.perf_counter() - began)

    timers = {name: partial(timed, getattr(kernels.loops, name)) for name in strips.DIVISIBLE}
    with mock.patch.dict(vars(kernels.loops), timers):
        total = _wall_milliseconds(step, 1)
    return 1 - sum(divisible) / FRAMES * 1000 / total


def threads(clips: Clips, options: Namespace) -> None:
    cores, rows = available_cores(), []
    for size in options.sizes:
        source = clips.at(size, 8, FRAMES)
        frames = read_frames(source, FRAMES)
        decoding = milliseconds(partial(read_frames, source, FRAMES), 1) / FRAMES
        for name in ("auto", "clahe"):
            step = _next_frame(name, frames)
            candidates = {
                "one": partial(_wall_milliseconds, step, 1),
                "all": partial(_wall_milliseconds, step, cores),
                "serial": partial(_serial_share, step),
            }
            found = in_turn(candidates, 2 * options.rounds)
            gain, serial = ratio(found["one"], found["all"]), f"{median(found['serial']):.0%}"
            rows.append([size, name, typical(found["one"]), gain, serial, f"{decoding:.2f}"])
    header = ["Size", "Chain", "ms on one thread", f"Speed-up on {cores}", "Serial share", "ms to decode"]
    table("Strips in threads, on decoded frames", header, rows)
