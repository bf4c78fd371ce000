from contextlib import ExitStack

import cv2
import numpy as np
import pytest

from support.browser import chromium
from support.clips import ffmpeg
from support.preview import PATIENCE, Preview, Tab


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def start(folder, stack):
    def start(*args, **options):
        preview = Preview(*args, **options)
        stack.callback(preview.stop)
        return preview

    return start


@pytest.fixture
def join(stack):
    return lambda preview, **options: Tab(stack.enter_context(preview.socket(close_timeout=0)), **options)


@pytest.fixture(scope="session")
def steps(tmp_path_factory):
    """Ten seconds of flat grey whose level tells the frame: 20, and 2 more with each."""
    path = tmp_path_factory.mktemp("clips") / "steps.mkv"
    grey = "color=s=96x64:r=10:d=10,format=gray,geq=lum=20+2*N"
    ffmpeg("-f", "lavfi", "-i", grey, "-c:v", "ffv1", "-g", 1, "-color_range", "pc", path)
    return path


@pytest.fixture
def grey(folder):
    """A picture at level 64, which the default gamma stage makes 128."""
    cv2.imwrite("grey.png", np.full((90, 160, 3), 64, np.uint8))
    return "grey.png"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser):
    """Opens a preview's page, which must run without errors and load nothing from elsewhere."""
    context = browser.new_context(viewport={"width": 1200, "height": 900})
    context.set_default_timeout(1000 * PATIENCE)
    faults = []

    def visit(preview):
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda line: "WebSocket" in line.text or faults.append(line.text))
        page.on("request", lambda request: preview.address in request.url or faults.append(request.url))
        page.goto(preview.link)
        page.wait_for_selector("#picture")
        return page

    yield visit
    context.close()
    assert faults == []
