"""Undoes the real-time priority that SVT-AV1 takes when it may, as under root in a container.

It raises its own threads and the one that opens it, from which child processes inherit. They would starve
everything else on the machine, cameras' recordings included.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def keeping_priority() -> Iterator[None]:
    """If this thread's scheduling changes meanwhile, it and the threads started meanwhile get it back."""
    if sys.platform != "linux":
        yield
        return
    policy, priority, earlier = os.sched_getscheduler(0), os.sched_getparam(0), _thread_ids()
    try:
        yield
    finally:
        if (os.sched_getscheduler(0), os.sched_getparam(0)) != (policy, priority):
            for thread in {0} | _thread_ids() - earlier:
                with suppress(OSError):  # it may have ended
                    os.sched_setscheduler(thread, policy, priority)


def _thread_ids() -> set[int]:
    return {int(path.name) for path in Path("/proc/self/task").glob("*")}
