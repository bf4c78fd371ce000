"""The public way to enhance a file."""

import os
from collections.abc import Callable, Sequence

from lumalift.pipeline.api.wording import naming_arguments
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
    overwrite: bool = False,
    progress: Callable[[int, int | None], None] | None = None,
) -> FileResult:
    """Enhance a video or a picture as `lumalift enhance` does. The target's suffix picks the format.

    Choose at most one of `preset` (a name), `config` (a YAML file or its mapping) and `stages`.
    `progress` is called with the frames done and the number expected, which is None if unknown.
    """
    with naming_arguments():
        settings = load_config(config, preset=preset, stages=stages, overrides={"strength": strength})
        return file.enhance_file(source, target, settings, overwrite=overwrite, progress=progress)
