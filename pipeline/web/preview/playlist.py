"""The videos and pictures of a folder. The page chooses among them by number."""

from pathlib import Path

from lumalift.errors import LumaliftError
from lumalift.pipeline.archive.folders.finding import find
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.read.live import open_live
from lumalift.pipeline.media.read.live_source import LiveSource
from lumalift.pipeline.messages import log_warning


class Playlist:
    """What `lumalift enhance FOLDER` would take, as it was when the preview started."""

    def __init__(self, folder: Path, results: Path, settings: InputSettings) -> None:
        """The `results` folder is left out, unless it is the very folder."""
        found = find([folder], folder.resolve().parent if folder.resolve() == results.resolve() else results)
        for problem in found.unreadable.values():
            log_warning(problem)
        self._folder, self._files, self._settings = folder, found.files, settings
        self.names = [file.relative_to(folder).as_posix() for file in self._files]
        self.index = 0
        self.broken: list[int] = []
        """The numbers of the files that did not open."""

    def open(self, index: int) -> LiveSource:
        try:
            source = open_live(str(self._files[index].absolute()), self._settings)
        except LumaliftError:
            self.broken.append(index)
            raise
        self.index = index
        return source

    def open_first(self) -> LiveSource:
        for index in range(len(self._files)):
            try:
                return self.open(index)
            except LumaliftError as error:
                log_warning(str(error))
        raise LumaliftError(f"{self._folder} holds no video or picture that opens; name another folder")
