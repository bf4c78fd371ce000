"""Measures the preview's drops and delay in headless Chromium. Run it on an idle machine.

    python scripts/benchmark_preview.py [CLIP] [--seconds 30] [--preset auto]

With no clip, it plays the demo's scene at 720p30. The exit code is 1 if a target is missed.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from websockets.sync.client import connect

from lumalift.pipeline.jobs import demo_scene
from lumalift.pipeline.media.write.files import write_frames
from lumalift.stages.image.convert import from_array

TARGET_MS = 50
WARM_UP = 5
WINDOW = {"width": 1640, "height": 1000}
"""It leaves the picture 1280 pixels wide, so 720p is shown at full size."""

# The server and the browser share this machine's clock.
WATCH = """async (milliseconds) => {
  const drops = () => Number(document.getElementById("drops").textContent);
  const earlier = drops(), delays = [];
  const note = ({ detail }) => delays.push(Date.now() - detail.decodedAt);
  document.getElementById("canvas").addEventListener("drawn", note);
  await new Promise((resolve) => setTimeout(resolve, milliseconds));
  return { delays, drops: drops() - earlier };
}"""


def generated_clip(folder: Path) -> Path:
    images = (cv2.resize(image, (1280, 720)) for image in demo_scene.pictures())
    frames = (from_array(image, time=index / demo_scene.FPS) for index, image in enumerate(images))
    write_frames(folder / "scene.mp4", frames, demo_scene.FPS)
    return folder / "scene.mp4"


@contextmanager
def running(command: list[str], **options: Any) -> Iterator[subprocess.Popen[str]]:
    with subprocess.Popen(command, text=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def browser_tab(chromium: str, profile: Path) -> Iterator[Callable[..., Any]]:
    """Yields a function that calls a DevTools method.

    Playwright would have the browser copy every frame to it, which costs more than drawing the frame.
    """
    flags = ["--headless", "--no-sandbox", "--disable-background-networking", "--disable-component-update"]
    flags += ["--remote-debugging-port=0", f"--user-data-dir={profile}", "about:blank"]
    with running([chromium, *flags], stderr=subprocess.PIPE) as browser:
        address = next(line.split()[-1] for line in browser.stderr if line.startswith("DevTools listening"))
        with connect(address, proxy=None) as socket:
            session: dict[str, str] = {}

            def call(method: str, **params: object) -> Any:
                socket.send(json.dumps({"id": 1, "method": method, "params": params, **session}))
                return next(reply for reply in map(json.loads, socket) if "id" in reply)["result"]

            tab = call("Target.createTarget", url="about:blank")
            session |= call("Target.attachToTarget", flatten=True, **tab)
            call("Emulation.setDeviceMetricsOverride", deviceScaleFactor=1, mobile=False, **WINDOW)
            yield call


def watch(call: Callable[..., Any], link: str, seconds: float) -> tuple[list[float], int]:
    """Each frame's milliseconds from decoded to drawn on the page's canvas, and the drops."""
    call("Page.navigate", url=link)
    time.sleep(WARM_UP)
    reply = call(
        "Runtime.evaluate", expression=f"({WATCH})({1000 * seconds})", awaitPromise=True, returnByValue=True
    )
    return reply["result"]["value"]["delays"], reply["result"]["value"]["drops"]


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("clip", nargs="?", help="a video file or a stream URL")
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--preset", default="auto")
    arguments = parser.parse_args()
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        parser.error("there is no chromium on PATH; install it")

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        command = [sys.executable, "-P", "-m", "lumalift", "preview", "--no-browser", "--port", "0"]
        command += ["-p", arguments.preset, arguments.clip or str(generated_clip(Path(folder)))]
        with running(command, stdout=subprocess.PIPE) as preview:
            if not (link := preview.stdout.readline().strip()):
                return preview.wait()
            with browser_tab(chromium, Path(folder, "profile")) as call:
                delays, drops = watch(call, link, arguments.seconds)

    median, high, worst = np.percentile(delays, [50, 95, 100])
    print(f"frames drawn  {len(delays)} ({len(delays) / arguments.seconds:.1f} fps)")
    print(f"drops         {drops} (target 0)")
    print(f"delay         {median:.0f} ms median, {worst:.0f} ms worst")
    print(f"delay, 95%    {high:.0f} ms (target under {TARGET_MS})")
    return int(drops > 0 or high >= TARGET_MS)


if __name__ == "__main__":
    sys.exit(main())
