"""Every preset on one frame, as one picture."""

from functools import cache

import cv2
import numpy as np

from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.config.presets import preset_files
from lumalift.pipeline.messages import ignore
from lumalift.pipeline.run.chains import build_chain
from lumalift.pipeline.web import pictures
from lumalift.stages.frame import Frame
from lumalift.stages.geometry.crop import CropParams

_ROOM = 320, 240
"""The most pixels for each preset."""


@cache
def _presets() -> list[Config]:
    return [load_config(preset=name) for name in preset_files()]


def preset_strip(frame: Frame, current: Config, zoom: pictures.Zoom | None) -> bytes:
    """A JPEG with the presets from top to bottom. Each has what the page keeps when a preset is chosen."""
    crop = tuple(spec for spec in current.stages[:1] if isinstance(spec.params, CropParams))
    kept = {"strength": current.strength, "regions": current.regions}
    tiles = []
    for preset in _presets():
        chain = build_chain(preset.model_copy(update={**kept, "stages": crop + preset.stages}), ignore)
        # Shrunk only afterwards, since stages measure the noise.
        tiles.append(pictures.thumbnail(chain.process(frame), zoom, _ROOM))
    return cv2.imencode(".jpg", np.vstack(tiles))[1].tobytes()
