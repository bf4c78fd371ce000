"""Open and read a file so that Ctrl-C and SIGTERM are heard, even if it is a pipe that has gone silent."""

from collections.abc import Generator
from contextlib import closing

from lumalift.pipeline.config.model import Config
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.names import input_name
from lumalift.pipeline.media.read.file_source import FileSource
from lumalift.pipeline.media.read.files import open_source
from lumalift.pipeline.media.source import Source
from lumalift.pipeline.messages import Warn, warner
from lumalift.pipeline.run.chains import build_chain
from lumalift.pipeline.run.runner import enhanced_frames
from lumalift.pipeline.run.threads import interruptible
from lumalift.stages.frame import Frame


def open_input(path: str, settings: InputSettings, warn: Warn | None = None) -> FileSource:
    return interruptible(lambda: open_source(path, settings, warn=warn or warner(input_name(path))))


def plain_frames(source: Source) -> Generator[Frame, None, None]:
    """A run with no stages. Close it before the source, unless it has ended."""
    with closing(enhanced_frames(source, build_chain(Config(stages=())))) as results:
        yield from (result.before for result in results)
