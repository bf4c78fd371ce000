"""The entry point. It imports next to nothing, so that Ctrl-C is handled from the first moments."""

import os
import signal
import sys

from lumalift.errors import INTERRUPTED


def main() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # a background job ignores Ctrl-C
        # Nothing needs tidying yet, and an import can swallow a KeyboardInterrupt or turn it into a crash.
        signal.signal(signal.SIGINT, lambda *_: os._exit(INTERRUPTED))
    from lumalift.pipeline.cli.commands import prepare_process, run
    from lumalift.pipeline.cli.signals import StopSignals, interrupt

    prepare_process()
    try:
        StopSignals(interrupt)
        sys.exit(run())
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def __getattr__(name: str) -> object:
    """`app` is the Typer application, imported on first use."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from lumalift.pipeline.cli.commands import app

    return app
