"""The demo: record a made-up night scene, enhance it like any other file, and show both side by side."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import numpy as np

from lumalift.errors import LumaliftError
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.io_settings import InputSettings, OutputSettings
from lumalift.pipeline.jobs import demo_scene as scene
from lumalift.pipeline.jobs.file import enhance_file
from lumalift.pipeline.media.read.files import open_source
from lumalift.pipeline.media.write.dubbing import dub
from lumalift.pipeline.media.write.errors import explaining_write_errors
from lumalift.pipeline.media.write.files import write_frames
from lumalift.stages.image.convert import from_array, to_display_rgb

DARK, ENHANCED, VIDEO, PICTURE = FILES = "dark.mp4", "enhanced.mp4", "side-by-side.mp4", "side-by-side.png"

# Fine enough that the encoder keeps the sensor's noise instead of smoothing it away.
_RECORDING = OutputSettings(crf=12)


def run_demo(folder: Path, config: Config, *, overwrite: bool, announce: Callable[[str], None]) -> None:
    """Write `FILES` into `folder`, all or none."""
    if not overwrite and (taken := [name for name in FILES if (folder / name).exists()]):
        raise LumaliftError(f"{folder / taken[0]} already exists; add --overwrite or choose another folder")
    with explaining_write_errors(str(folder)):
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".", dir=folder) as temporary:
            _make_files(Path(temporary), config, announce)
            for name in FILES:
                Path(temporary, name).replace(folder / name)


def _make_files(folder: Path, config: Config, announce: Callable[[str], None]) -> None:
    announce("Generating a dark, noisy street scene")
    _record(scene.pictures(), folder / DARK)
    announce("Enhancing it")
    # Only the chain counts here: a config's trim or codec is meant for other footage.
    chain = config.model_copy(update={"input": InputSettings(), "output": OutputSettings()})
    enhance_file(folder / DARK, folder / ENHANCED, chain)
    announce("Putting before and after side by side")
    _record(_side_by_side(folder), folder / VIDEO)
    middle = next(islice(_side_by_side(folder), scene.FPS * scene.SECONDS // 2, None))
    write_frames(folder / PICTURE, [from_array(middle)])


def _record(images: Iterable[scene.Image], target: Path) -> None:
    silent = target.with_stem(f"silent-{target.stem}")
    frames = (from_array(image, time=index / scene.FPS) for index, image in enumerate(images))
    write_frames(silent, frames, scene.FPS, _RECORDING)
    dub(silent, scene.sound(), scene.SAMPLE_RATE, target)


def _side_by_side(folder: Path) -> Iterator[scene.Image]:
    with open_source(folder / DARK) as dark, open_source(folder / ENHANCED) as enhanced:
        for before, after in zip(dark.frames(), enhanced.frames(), strict=True):
            halves = _labelled(to_display_rgb(before), "before"), _labelled(to_display_rgb(after), "after")
            yield np.hstack(halves)


def _labelled(image: scene.Image, label: str) -> scene.Image:
    image[:26, :76] = 0
    cv2.putText(image, label, (10, 19), cv2.FONT_HERSHEY_SIMPLEX, 0.6, (255, 255, 255), 1, cv2.LINE_AA)
    return image
