"""Write the manual's pictures into docs/pictures. It needs the dev extra, and Chromium for `preview`.

    python scripts/write_picture.py [night] [symptoms] [preview]

The photos come with scikit-image, and every fault in them is simulated.
"""

import argparse
import io
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from benchmarks import quality, simulation
from matplotlib import font_manager
from PIL import Image, ImageDraw, ImageFont
from playwright.sync_api import sync_playwright
from skimage import data

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "pictures"
FONT = ImageFont.truetype(font_manager.findfont("DejaVu Sans"), 13)
CAPTION_HEIGHT, GAP = 26, 4
PAPER, INK = (24, 24, 24), (235, 235, 235)

NIGHT_SIZE, NIGHT_FRAMES, NIGHT_STOPS = (320, 240), 40, 6
FINE_CRF = 10
"""So that the sensor's noise survives the encoder."""
SYMPTOM_SIZE, SYMPTOM_FRAMES = (330, 220), 50
FLICKER_STRIPS = 11


def side_by_side(panels: dict[str, np.ndarray]) -> Image.Image:
    """Pictures of one size in a row, each above its caption."""
    height, width = next(iter(panels.values())).shape[:2]
    sheet = Image.new("RGB", (len(panels) * (width + GAP) - GAP, height + CAPTION_HEIGHT), PAPER)
    for index, (caption, picture) in enumerate(panels.items()):
        left = index * (width + GAP)
        sheet.paste(Image.fromarray(picture), (left, 0))
        ImageDraw.Draw(sheet).text((left + 8, height + CAPTION_HEIGHT / 2), caption, INK, FONT, "lm")
    return sheet


def write_night(scratch: Path) -> None:
    """The README's loop. It is filmed twice over, and shows the second turn, when all have settled."""
    truth = simulation.hand_held(data.coffee(), NIGHT_SIZE, NIGHT_FRAMES) * 2
    source = simulation.record(scratch / "night.mp4", simulation.night(truth, NIGHT_STOPS), FINE_CRF)
    videos = {
        "Input: a simulated hand-held night": simulation.play(source),
        "FFmpeg: hqdn3d and normalize": quality.through_ffmpeg(source, quality.NORMALIZE),
        "lumalift, no settings": simulation.play(source, preset="auto"),
    }
    first, *rest = (
        side_by_side({caption: video[index] for caption, video in videos.items()})
        for index in range(NIGHT_FRAMES, len(truth))
    )
    timing = {"duration": 1000 // simulation.FPS, "loop": 0}
    first.save(FOLDER / "night.webp", save_all=True, append_images=rest, quality=80, kmax=1, **timing)


# Each fault takes a view, its frame's number and a source of noise.
Fault = Callable[[np.ndarray, int, np.random.Generator], np.ndarray]


def dark(view: np.ndarray, index: int, rng: np.random.Generator) -> np.ndarray:
    return simulation.exposed(view, 1 / 32, rng)


def noisy(view: np.ndarray, index: int, rng: np.random.Generator) -> np.ndarray:
    return simulation.exposed(view, 1 / 100, rng, gain=100)


def backlit(view: np.ndarray, index: int, rng: np.random.Generator) -> np.ndarray:
    """The pale, colourless backdrop becomes a window, and all else falls into shadow."""
    _, saturation, value = cv2.split(cv2.cvtColor(view, cv2.COLOR_RGB2HSV))
    backdrop = ((saturation < 36) & (value > 140)).astype(np.float32)
    backdrop = cv2.morphologyEx(cv2.medianBlur(backdrop, 5), cv2.MORPH_OPEN, np.ones((9, 9)))
    return simulation.exposed(view, 0.07 + 1.5 * cv2.GaussianBlur(backdrop, (0, 0), 2)[..., None] ** 2, rng)


def fog(view: np.ndarray, index: int, rng: np.random.Generator) -> np.ndarray:
    """Thicker toward the top, which is farther away."""
    clear = np.linspace(0.35, 0.55, len(view))[:, None, None]
    return simulation.exposed(clear * view + (1 - clear) * 215, 1, rng)


def flat(view: np.ndarray, index: int, rng: np.random.Generator) -> np.ndarray:
    return simulation.exposed(0.4 * view + 75, 1, rng)


def flicker(view: np.ndarray, index: int, rng: np.random.Generator) -> np.ndarray:
    return simulation.exposed(view, 0.8 + 0.2 * np.sin(2.5 * index), rng)


def cast(view: np.ndarray, index: int, rng: np.random.Generator) -> np.ndarray:
    return simulation.exposed(view, np.array([1, 0.72, 0.36]), rng)


def last_frame(video: list[np.ndarray]) -> np.ndarray:
    return video[-1]


def strips_in_time(video: list[np.ndarray]) -> np.ndarray:
    """Each upright strip is from the next frame, so that a still can show flicker."""
    frames = enumerate(video[-FLICKER_STRIPS:])
    return np.hstack([np.array_split(frame, FLICKER_STRIPS, axis=1)[index] for index, frame in frames])


class Symptom(NamedTuple):
    fault: Fault
    photo: np.ndarray
    flag: str
    """The remedy: `-p PRESET` or `-s STAGE`."""
    still: Callable[[list[np.ndarray]], np.ndarray] = last_frame


def write_symptoms(scratch: Path) -> None:
    astronaut, photographer = data.astronaut()[:340], data.camera()[30:370]
    for fault, photo, flag, still in (
        Symptom(dark, data.chelsea(), "-p auto"),
        Symptom(noisy, data.chelsea(), "-p best"),
        Symptom(backlit, astronaut, "-p backlit"),
        Symptom(fog, photographer, "-p fog"),
        Symptom(flat, data.coffee(), "-s stretch:color=channels"),
        Symptom(flicker, data.rocket(), "-s deflicker", strips_in_time),
        Symptom(cast, astronaut, "-s white-balance:strength=0.6"),
    ):
        rng = np.random.default_rng(0)
        views = simulation.hand_held(photo, SYMPTOM_SIZE, SYMPTOM_FRAMES, shake=0 if fault is flicker else 1)
        source = simulation.record(scratch / "in.mp4", (fault(view, i, rng) for i, view in enumerate(views)))
        kind, name = flag.split()
        result = simulation.play(source, **({"preset": name} if kind == "-p" else {"stages": [name]}))
        panels = {f"Simulated: {fault.__name__}": still(simulation.play(source)), flag: still(result)}
        side_by_side(panels).save(FOLDER / f"{fault.__name__}.jpg", quality=88)


def write_preview(scratch: Path) -> None:
    views = simulation.hand_held(data.coffee(), (840, 560), 50)
    source = simulation.record(scratch / "simulated-night.mp4", simulation.night(views, 4), FINE_CRF)
    command = [sys.executable, "-P", "-m", "lumalift", "preview", source.name, "--no-browser", "--port", "0"]
    with subprocess.Popen(command, cwd=scratch, stdout=subprocess.PIPE, text=True) as preview:
        try:
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(viewport={"width": 1200, "height": 760})
                page.goto(preview.stdout.readline().strip())
                page.locator("#picture").wait_for()
                page.locator("#pause").click()
                page.locator("#compare").click()
                page.wait_for_timeout(8000)  # the paused frame and the strip of presets settle
                shot = page.screenshot()
        finally:
            preview.terminate()
    Image.open(io.BytesIO(shot)).convert("RGB").save(FOLDER / "preview.jpg", quality=85)


def main() -> None:
    writers = {"night": write_night, "symptoms": write_symptoms, "preview": write_preview}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", help="all, if none is given")
    names = parser.parse_args().names or list(writers)
    if unknown := set(names) - set(writers):
        parser.error(f"no picture is called {', '.join(sorted(unknown))}")
    FOLDER.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        for name in names:
            writers[name](Path(scratch))


if __name__ == "__main__":
    main()
