"""The chain being tuned: edits from the page and from the config file meet here."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from lumalift.errors import LumaliftError
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.jobs.inputs import named_pictures
from lumalift.pipeline.web.preview.draft import Draft
from lumalift.pipeline.web.watch import FileWatch
from lumalift.stages.params import Picture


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
        self._watch = FileWatch(lambda: [file, *self._pictures] if file else [])

    def edit(self, draft: Draft) -> None:
        """Raises ConfigError, and changes nothing, if the draft is not valid."""
        self.config = draft.applied_to(self.config, self._pictures)
        self._draft = draft
        self.revision += 1

    def follow_file(self) -> None:
        """Reload the config file if it has changed. Call this regularly."""
        if not self._watch.has_changed():
            return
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


def kept_running(error: LumaliftError) -> str:
    return f"The last good chain keeps running: {error}"
