"""`lumalift serve`"""

import logging
import sys
import threading
import time
from pathlib import Path
from typing import Annotated

from lumalift.pipeline.cli.options import QuietOption, argument
from lumalift.pipeline.cli.progress import say
from lumalift.pipeline.cli.signals import StopSignals
from lumalift.pipeline.redact import redact
from lumalift.pipeline.wording import for_serve, use_wording


def serve(
    cameras: Annotated[Path, argument("CAMERAS", "A YAML file that lists them. Edits apply as it runs.")],
    quiet: QuietOption = False,
) -> None:
    """Offer enhanced cameras over HTTP, for an NVR, Home Assistant or VLC to pull."""
    use_wording(for_serve)
    stop = threading.Event()
    signals = StopSignals(stop.set)
    log = logging.getLogger("lumalift")
    log.handlers = [_TimedLines()]
    log.setLevel(logging.WARNING if quiet else logging.INFO)

    from lumalift.pipeline.web.serve.server import serve as serve_cameras

    serve_cameras(cameras, stop, lambda link: say(link, file=sys.stdout))
    if signals.had_ctrl_c:
        raise KeyboardInterrupt


class _TimedLines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {redact(record.getMessage())}")
