"""Measure a split job against one pass: frames per core-second, and brightness at the joints.

Usage: python scripts/benchmark_archives.py VIDEO... [--split SECONDS] [--end SECONDS]
Speed is taken from CPU time, so a busy machine matters little. It needs a POSIX system.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import av
import numpy as np


def core_seconds(*words: object) -> float:
    """Of `lumalift enhance` with its workers."""
    before = os.times()
    subprocess.run([sys.executable, "-P", "-m", "lumalift", "enhance", "-q", *map(str, words)], check=True)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def brightness(path: Path) -> np.ndarray:
    with av.open(path) as container:
        return np.array([frame.to_ndarray(format="gray").mean() for frame in container.decode(video=0)])


def measure(video: Path, length: str, reading: list[str], folder: Path) -> None:
    whole, split, report = folder / "whole.mp4", folder / "split.mp4", folder / "report.json"
    plain_cost = core_seconds(video, "-o", whole, *reading)
    split_cost = core_seconds(video, "-o", split, *reading, "--split", length, "--report", report)
    pieces = json.loads(report.read_text())["files"][0]["findings"]["checksums"]
    joints = np.cumsum([piece["frames"] for piece in pieces[:-1]], dtype=int)
    one, many = brightness(whole), brightness(split)
    print(f"{video.name}: {len(one)} frames in one pass, {len(many)} in {len(pieces)} pieces")
    print(f"  frames per core-second: {len(one) / plain_cost:.1f}")
    print(f"  the same when split, with a report: {len(many) / split_cost:.1f}")
    steps = np.abs(np.diff(many - one))[joints - 1]
    print(f"  step at a joint beyond one pass's: at most {steps.max(initial=0):.2f} of 255 levels")
    print(f"  any frame against one pass: at most {np.abs(many - one).max():.2f}")
    print(f"  one pass's own steps: 99th percentile {np.percentile(np.abs(np.diff(one)), 99):.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("videos", nargs="+", type=Path)
    parser.add_argument("--split", default="7")
    parser.add_argument("--end")
    arguments = parser.parse_args()
    for video in arguments.videos:
        with tempfile.TemporaryDirectory() as folder:
            measure(video, arguments.split, ["--end", arguments.end] if arguments.end else [], Path(folder))


if __name__ == "__main__":
    main()
