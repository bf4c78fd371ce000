"""The Chromium on PATH, headless."""

import shutil
from contextlib import contextmanager
from importlib.util import find_spec

from support.equipment import missing
from support.preview import PATIENCE


@contextmanager
def chromium():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        missing("there is no chromium on PATH, so the page is not tested")
    if not find_spec("playwright"):
        missing("without playwright the page is not tested")
    from playwright import sync_api as api

    api.expect.set_options(timeout=1000 * PATIENCE)
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


def expect(locator):
    from playwright.sync_api import expect

    return expect(locator)
