"""How much of the machine a job may use. In a container, that is what its cgroup allows."""

import math
import os
from contextlib import suppress
from pathlib import Path, PurePosixPath

_OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUP_MOUNT = Path("/sys/fs/cgroup")
_own_share = math.inf


def keep_to_share(cores: float) -> None:
    """From now on this process plans for so many cores, which may be a fraction, as others need the rest."""
    global _own_share
    _own_share = cores


def core_share() -> float:
    """The cores' worth of work that this process can count on."""
    return min(available_cores(), _own_share)


def available_cores() -> int:
    """The cores that this process may run on, or its CPU quota or share rounded up if that is less."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for folder in _cgroup_folders("cpu"):
        version_1 = _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        match _numbers(folder / "cpu.max") or version_1:
            case [quota, period]:
                limits.append(math.ceil(quota / period))
    return math.ceil(min(*limits, _own_share))


def available_memory() -> int | None:
    """The machine's bytes of memory, or the cgroup's limit if that is less. None if neither is known."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for folder in _cgroup_folders("memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            limits += _numbers(folder / name)
    return min(limits, default=None)


def _cgroup_folders(controller: str) -> list[Path]:
    """The folders of this process's cgroup and of those above it, whose limits hold too.

    A container may see only its own cgroup, at the top of the mount, so some may not exist.
    """
    folders = []
    with suppress(OSError, ValueError):
        for line in os.fsdecode(_OWN_CGROUPS.read_bytes()).splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):  # version 2 names none
                mount = _CGROUP_MOUNT / controller if controllers else _CGROUP_MOUNT
                group = PurePosixPath(name.lstrip("/"))
                folders += [mount / each for each in (group, *group.parents)]
    return folders


def _numbers(path: Path) -> list[int]:
    """The positive numbers in a file. No limit is written as "max" or -1."""
    try:
        return [int(word) for word in path.read_bytes().split() if word.isdigit() and int(word)]
    except OSError:
        return []
