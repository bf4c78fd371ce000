"""The Chromium on PATH, headless."""

import shutil
from contextlib import contextmanager

import pytest

from support.preview import PATIENCE


@contextmanager
def chromium():
    """Skips the test where there is no browser."""
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("there is no chromium on PATH, so the page is not tested")
    api = pytest.importorskip("playwright.sync_api", reason="without playwright the page is not tested")
    api.expect.set_options(timeout=1000 * PATIENCE)
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


def expect(locator):
    from playwright.sync_api import expect

    return expect(locator)
