"""What to do when a program that a test needs is not installed."""

import os

import pytest


def missing(reason):
    """Skips the test, except in CI, where a skip would pass for success."""
    if os.environ.get("CI"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)
