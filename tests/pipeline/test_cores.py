"""The limits of a container, read from cgroup files that the test makes."""

import os

import pytest

from lumalift.pipeline import cores
from lumalift.pipeline.archive.executors.local import LocalExecutor

GB = 1 << 30
V1 = "5:memory:/docker/a\n4:cpu,cpuacct:/docker/a\n3:cpuset:/other\n0::/\n"


@pytest.fixture
def container(tmp_path, monkeypatch):
    """On a machine with 16 cores and 64 GB."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(os, "sysconf", {"SC_PAGE_SIZE": GB, "SC_PHYS_PAGES": 64}.get, raising=False)
    monkeypatch.setattr(cores, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(cores, "_CGROUP_MOUNT", tmp_path)

    def write(files):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(str(content))

    return write


def version_1(folder, quota, memory):
    return {
        "own": V1,
        f"cpu/{folder}/cpu.cfs_quota_us": quota,
        f"cpu/{folder}/cpu.cfs_period_us": 100000,
        f"memory/{folder}/memory.limit_in_bytes": memory,
    }


@pytest.mark.parametrize(
    ("files", "count", "gigabytes"),
    [
        ({}, 16, 64),
        ({"own": "nonsense"}, 16, 64),
        ({"own": "0::/\n", "cpu.max": "max 100000\n", "memory.max": "max\n"}, 16, 64),
        ({"own": "0::/\n", "cpu.max": "250000 100000\n", "memory.max": 2 * GB}, 3, 2),
        ({"own": "0::/\n", "cpu.max": "10000 100000\n", "memory.high": GB}, 1, 1),
        ({"own": "0::/a/b\n", "a/b/cpu.max": "8 1", "a/cpu.max": "4 1", "a/b/memory.max": 3 * GB}, 4, 3),
        (version_1("docker/a", 200000, 4 * GB), 2, 4),
        (version_1(".", 200000, 4 * GB), 2, 4),
        (version_1("other", 200000, 4 * GB), 16, 64),
        (version_1(".", -1, 9223372036854771712), 16, 64),
    ],
)
def test_the_tightest_limit_holds(container, files, count, gigabytes):
    container(files)
    assert (cores.available_cores(), cores.available_memory()) == (count, gigabytes * GB)


@pytest.mark.parametrize(
    ("memory", "jobs", "slots"), [(8, None, 4), (1, None, 2), (0.25, None, 1), (1, 6, 6)]
)
def test_the_workers_fit_the_container_unless_their_number_is_given(container, memory, jobs, slots):
    container({"own": "0::/\n", "cpu.max": "4 1", "memory.max": int(memory * GB)})
    with LocalExecutor(jobs) as executor:
        assert (executor.slots, executor.memory) == (slots, None if jobs else memory * GB)
