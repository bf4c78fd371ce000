"""The public way to enhance a file."""

import os
from collections.abc import Callable, Sequence

from lumalift.pipeline.api.arguments import named
from lumalift.pipeline.config.load import ConfigSource, StageSource, load_config
from lumalift.pipeline.jobs import file
from lumalift.pipeline.jobs.result import FileResult


def enhance_file(
    source: str | os.PathLike[str],
    target: str | os.PathLike[str],
    preset: str | None = None,
    *,
    config: ConfigSource | None = None,
    stages: Sequence[StageSource] | None = None,
    strength: float | None = None,
    start: float | str | None = None,
    end: float | str | None = None,
    codec: str | None = None,
    crf: float | None = None,
    bitrate: int | str | None = None,
    speed: str | None = None,
    chroma: str | None = None,
    quality: int | None = None,
    sdr: bool | None = None,
    overwrite: bool = False,
    progress: Callable[[int, int | None], None] | None = None,
) -> FileResult:
    """Enhance a video or a picture as `lumalift enhance` does. The target's suffix picks the format.

    The chain comes from one of `preset` (a name), `stages` and `config` (a YAML file or its mapping).
    The arguments from `strength` to `sdr` are the command's flags of those names, and beat the config.
    `progress` is called with the frames done and the number expected, which is None if unknown.
    """
    output = {
        "codec": codec,
        "crf": crf,
        "bitrate": bitrate,
        "speed": speed,
        "chroma": chroma,
        "quality": quality,
        "sdr": sdr,
    }
    overrides = {"strength": strength, "input": named(start=start, end=end), "output": named(**output)}
    settings = load_config(config, preset=preset, stages=stages, overrides=overrides)
    return file.enhance_file(source, target, settings, overwrite=overwrite, progress=progress)
