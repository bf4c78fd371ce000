import time

import pytest


@pytest.fixture
def clock(monkeypatch):
    """`time.monotonic` gives `clock[0]`, which the test sets."""
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    return now
