"""Strips in threads. That they give the same pixels is shown beside the twins."""

import threading

import numpy as np
import pytest

from lumalift.stages.kernels import strips

LARGE = np.zeros((1080, 1920), np.uint8)


def strips_run(plane, threads):
    seen = []
    with strips.threads(threads):
        strips.run("lookup", lambda _, strip=None: seen.append(strip), plane)
    return seen


def test_a_large_plane_is_covered_once_and_a_small_one_stays_whole():
    assert sorted(strips_run(LARGE, 3)) == [(0, 360), (360, 720), (720, 1080)]
    assert strips_run(LARGE, 1) == strips_run(LARGE[:360, :640], 8) == [None]


def test_strips_run_at_once():
    both = threading.Barrier(2, timeout=30)
    places = []
    with strips.threads(2):
        strips.run("lookup", lambda *_: places.append(both.wait()), LARGE)
    assert sorted(places) == [0, 1]


def test_an_error_in_any_strip_reaches_the_caller():
    def kernel(_, strip):
        if strip[1] == len(LARGE):
            raise MemoryError

    with strips.threads(4), pytest.raises(MemoryError):
        strips.run("lookup", kernel, LARGE)


def test_the_caller_does_it_all_when_no_thread_can_start(monkeypatch):
    def no_pool():
        raise RuntimeError("cannot schedule new futures after interpreter shutdown")

    monkeypatch.setattr(strips, "_pool", no_pool)
    assert strips_run(LARGE, 2) == [(0, 540), (540, 1080)]
