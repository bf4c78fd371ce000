"""The entry point. It imports next to nothing, so that Ctrl-C is handled from the first moments."""

import os
import signal
import sys

from lumalift.errors import INTERRUPTED


def main() -> None:
    usual = signal.getsignal(signal.SIGINT)
    if usual is signal.default_int_handler:  # a background job has Ctrl-C ignored, and keeps that
        # Nothing needs tidying yet, and an import can swallow a KeyboardInterrupt or turn it into a crash.
        signal.signal(signal.SIGINT, lambda *_: os._exit(INTERRUPTED))
    from lumalift.pipeline.cli.commands import prepare_process, run

    prepare_process()
    try:
        signal.signal(signal.SIGINT, usual)
        sys.exit(run())
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def __getattr__(name: str) -> object:
    """`app` is the Typer application, imported on first use."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from lumalift.pipeline.cli.commands import app

    return app
