"""Repeats the calls that record.py saved, under QEMU with counter.c. Usage: replay.py CALLS"""

import os
import pickle
import sys
from collections import Counter
from pathlib import Path

from lumalift.stages import kernels


def instructions_so_far() -> int:
    os.getppid()
    return int(Path("count.txt").read_text())


def main(source: str) -> None:
    chains, pixels = pickle.loads(Path(source).read_bytes())
    loops = kernels.implementation(kernels.available()[0])
    first, second, third = (instructions_so_far() for _ in range(3))
    overhead = min(second - first, third - second)
    print("| Chain | Kernel | Instructions a pixel |\n|---|---|---|")
    for chain, calls in chains.items():
        counts = Counter()
        for name, saved in calls:
            kernel, arguments = getattr(loops, name), pickle.loads(saved)
            before = instructions_so_far()
            kernel(*arguments)
            counts[name] += instructions_so_far() - before - overhead
        for name, count in [*counts.most_common(), ("all", counts.total())]:
            print(f"| {chain} | {name} | {count / pixels:.2f} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
