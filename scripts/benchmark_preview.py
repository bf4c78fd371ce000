"""Measures the preview's drops and delay in headless Chromium. Run it on an idle machine.

    python scripts/benchmark_preview.py [CLIP] [--seconds 30] [--preset auto]

With no clip, it plays the demo's scene at 720p30. The exit code is 1 if a target is missed.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import cv2
import numpy as np
from playwright.sync_api import sync_playwright

from lumalift.pipeline.jobs import demo_scene
from lumalift.pipeline.media.writing import write_frames
from lumalift.stages.convert import from_array

TARGET_MS = 50
WARM_UP_MS = 3000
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


def watch(link: str, chromium: str, seconds: float) -> tuple[list[float], int]:
    """Each frame's milliseconds from decoded to drawn on the page's canvas, and the drops."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(viewport=WINDOW)
        page.goto(link)
        page.wait_for_selector("#picture")
        page.wait_for_timeout(WARM_UP_MS)
        result = page.evaluate(WATCH, 1000 * seconds)
    return result["delays"], result["drops"]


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

    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-P", "-m", "lumalift", "preview", "--no-browser", "--port", "0"]
        command += ["-p", arguments.preset, arguments.clip or str(generated_clip(Path(folder)))]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as preview:
            try:
                if not (link := preview.stdout.readline().strip()):
                    return preview.wait()
                delays, drops = watch(link, chromium, arguments.seconds)
            finally:
                preview.terminate()

    median, high, worst = np.percentile(delays, [50, 95, 100])
    print(f"frames drawn  {len(delays)} ({len(delays) / arguments.seconds:.1f} fps)")
    print(f"drops         {drops} (target 0)")
    print(f"delay         {median:.0f} ms median, {worst:.0f} ms worst")
    print(f"delay, 95%    {high:.0f} ms (target under {TARGET_MS})")
    return int(drops > 0 or high >= TARGET_MS)


if __name__ == "__main__":
    sys.exit(main())
