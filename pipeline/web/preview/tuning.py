"""The chain being tuned: edits from the page and from the config file meet here."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from lumalift.errors import LumaliftError
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.jobs.inputs import named_pictures
from lumalift.pipeline.web.preview.draft import Draft
from lumalift.stages.params import Picture

_Stamp = list[tuple[int, int, int] | None]


class Tuning:
    """The current settings of a preview. `config` is always the last valid chain."""

    config: Config

    def __init__(self, config: Config, file: Path | None, reload: Callable[[], Config]) -> None:
        """`reload` reads `file` again, with the command's flags over it."""
        self._file, self._reload = file, reload
        self._pictures: dict[str, Picture] = {}
        self._input = config.input
        self.revision = 0
        self.file_problem = ""
        self._adopt(config)
        self._loaded = self._seen = self._stamp()

    def edit(self, draft: Draft) -> None:
        """Raises ConfigError, and changes nothing, if the draft is not valid."""
        self.config = draft.applied_to(self.config, self._pictures)
        self._draft = draft
        self.revision += 1

    def follow_file(self) -> None:
        """Reload the config file if it has changed. Call this regularly.

        A change counts once it has stood for one call, as editors save in steps.
        """
        before, self._seen = self._seen, self._stamp()
        if self._seen != before or self._seen == self._loaded:
            return
        self._loaded = self._seen
        try:
            config = self._reload()
        except LumaliftError as error:
            self.file_problem = kept_running(error)
            return
        self.file_problem = ""
        if config.input != self._input:
            self.file_problem = "The config's input settings changed; restart the preview to use them."
        self._adopt(config.model_copy(update={"input": self._input}))

    def describe(self) -> dict[str, Any]:
        file = self._file and {"name": self._file.name, "draft": self._as_loaded.model_dump()}
        return {"draft": self._draft.model_dump(), "file": file, "pictures": sorted(self._pictures)}

    def _adopt(self, config: Config) -> None:
        self._pictures |= {picture.path: picture for picture in named_pictures(config)}
        self._draft = self._as_loaded = Draft.of(config)
        self.config = config
        self.revision += 1

    def _stamp(self) -> _Stamp:
        return [_file_stamp(self._file), *map(_file_stamp, self._pictures)] if self._file else []


def kept_running(error: LumaliftError) -> str:
    return f"The last good chain keeps running: {error}"


def _file_stamp(path: str | Path) -> tuple[int, int, int] | None:
    try:
        status = Path(path).stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size
