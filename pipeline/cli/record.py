"""`lumalift record`"""

import os
import sys
import threading
from typing import Annotated

from lumalift.errors import ConfigError
from lumalift.pipeline.cli.config_flags import ConfigFlags
from lumalift.pipeline.cli.options import (
    OUTPUT,
    QuietOption,
    SourceArgument,
    VirtualCameraOption,
    option,
    parse_time,
)
from lumalift.pipeline.cli.progress import say
from lumalift.pipeline.cli.signals import StopSignals
from lumalift.pipeline.config.environment import expand
from lumalift.pipeline.flags import ENCODING, ENHANCING, LIVE_INPUT, RECORDING

_MIN_SECONDS = 0.1
_OUTPUT_HELP = "A folder for the segments, or a stream URL; repeat it to write to several."
_DURATION_HELP = "Stop after this long, instead of on Ctrl-C."


def record(
    source: SourceArgument = None,
    *,
    outputs: Annotated[list[str] | None, option(OUTPUT, "FOLDER|URL", _OUTPUT_HELP)] = None,
    duration: Annotated[str | None, option("--duration", "TIME", _DURATION_HELP)] = None,
    virtual_camera: VirtualCameraOption = False,
    flags: Annotated[ConfigFlags, ENHANCING, ENCODING, LIVE_INPUT, RECORDING],
    quiet: QuietOption = False,
) -> None:
    """Record a camera or a stream, enhanced, until stopped."""
    length = parse_time("--duration", duration, least=_MIN_SECONDS)
    settings = flags.load()
    targets = _distinct(
        [output or settings.record.path or settings.output.path or "" for output in outputs or [""]]
    )

    stop = threading.Event()
    signals = StopSignals(stop.set)  # the recording then ends between two frames
    from lumalift.pipeline.jobs.record import record as record_live

    result = record_live(
        source,
        targets,
        settings,
        stop,
        duration=length,
        virtual_camera=virtual_camera,
        on_mode=lambda mode: say(f"Recording {mode}", quiet=quiet),
        on_file=lambda path: say(str(path), quiet=quiet, file=sys.stdout),
    )
    faults = f"dropped: {result.drops}, reconnects: {result.reconnects}"
    if result.decode_errors:
        faults += f", damaged: {result.decode_errors}"
    written = " and ".join(map(str, result.outputs))
    say(f"Wrote {written}; {faults}", quiet=quiet)
    if signals.had_ctrl_c:
        raise KeyboardInterrupt


def _distinct(outputs: list[str]) -> list[str]:
    """The outputs, checked, with each folder or URL once however it is spelled."""
    by_place: dict[str, str] = {}
    for output in outputs:
        place = expand(output)
        if not place:
            raise ConfigError("name a folder with -o, as in: lumalift record 0 -o recordings")
        if place == "-":
            raise ConfigError(
                "record cannot write to standard output (-); name a folder, such as recordings, "
                "or a stream URL, such as rtsp://HOST/live or udp://HOST:5000"
            )
        by_place.setdefault(place if "://" in place else os.path.realpath(place), output)
    return list(by_place.values())
