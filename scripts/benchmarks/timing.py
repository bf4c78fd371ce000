"""Timing candidates in turn, and printing the outcome."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


# A child's peak memory starts at its parent's size, so a small process in between does the measuring.
_LAUNCHER = """
import os, sys, time
began = time.perf_counter()
_, status, used = os.wait4(os.posix_spawn(sys.argv[2], sys.argv[2:], os.environ), 0)
with open(sys.argv[1], "w") as record:
    print(time.perf_counter() - began, used.ru_utime + used.ru_stime, used.ru_maxrss, file=record)
sys.exit(bool(status))
"""


def run(words: Sequence[object], **environment: str) -> Usage:
    """Run a command to its end, throwing its standard output away."""
    with tempfile.NamedTemporaryFile("r") as record:
        done = subprocess.run(
            [sys.executable, "-S", "-c", _LAUNCHER, record.name, *map(str, words)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            env=os.environ | environment,
            text=True,
        )
        if done.returncode:
            sys.exit(f"error: {' '.join(map(str, words))} failed: {done.stderr.strip()[-300:]}")
        seconds, cpu_seconds, peak = map(float, record.read().split())
    return Usage(seconds, cpu_seconds, peak / (1e6 if sys.platform == "darwin" else 1e3))


def milliseconds(call: Callable[[], object], times: int) -> float:
    """The mean time of a call on this thread, so that work done only on some frames counts too."""
    call()
    began = time.thread_time()
    for _ in range(times):
        call()
    return (time.thread_time() - began) / times * 1000


def in_turn(candidates: dict[str, Callable[[], float]], rounds: int) -> dict[str, list[float]]:
    """Taking turns spreads any change in the machine's load over all candidates."""
    results = [[candidate() for candidate in candidates.values()] for _ in range(rounds)]
    return dict(zip(candidates, map(list, zip(*results, strict=True)), strict=True))


def typical(values: list[float]) -> str:
    return f"{statistics.median(values):.2f}"


def ratio(numerators: list[float], denominators: list[float]) -> str:
    ratios = [top / max(bottom, 1e-9) for top, bottom in zip(numerators, denominators, strict=True)]
    return f"{statistics.median(ratios):.2f}x ({min(ratios):.2f}-{max(ratios):.2f})"


def table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """As Markdown, ready for docs/performance.md."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    print(f"\n{title}\n")
    for row in (header, ["-" * width for width in widths], *rows):
        print("|", " | ".join(map(str.ljust, row, widths)), "|", flush=True)
