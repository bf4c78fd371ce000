"""`lumalift record`"""

import math
import signal
import sys
import threading
from contextlib import suppress
from typing import Annotated

import typer

from lumalift.errors import ConfigError
from lumalift.pipeline.cli.live_options import (
    CameraFormatOption,
    CameraFpsOption,
    CameraSizeOption,
    RtspTransportOption,
    SourceArgument,
    TimeoutOption,
    VirtualCameraOption,
    live_input,
)
from lumalift.pipeline.cli.options import (
    ColorOption,
    ConfigOption,
    PresetOption,
    SmoothingOption,
    StageOption,
    StrengthOption,
    resolve_config,
)
from lumalift.pipeline.cli.progress import printable
from lumalift.pipeline.config.environment import expand

_SHORTEST = 0.1


def record(
    source: SourceArgument = None,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="FOLDER", help="A folder for the segments, or a stream URL."),
    ] = None,
    preset: PresetOption = None,
    config: ConfigOption = None,
    stage: StageOption = None,
    strength: StrengthOption = None,
    color: ColorOption = None,
    smoothing: SmoothingOption = None,
    segment: Annotated[float, typer.Option(metavar="SECONDS", help="The length of each file.")] = 300,
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop after this long, instead of on Ctrl-C.")
    ] = None,
    keep_original: Annotated[
        bool, typer.Option("--keep-original", help="Also save the stream as it came, without re-encoding.")
    ] = False,
    codec: Annotated[
        str | None, typer.Option(metavar="NAME", help="h264, hevc, av1, vp9 or an FFmpeg encoder.")
    ] = None,
    crf: Annotated[
        str | None, typer.Option(metavar="NUMBER", help="Video quality: lower is better and larger.")
    ] = None,
    speed: Annotated[
        str | None, typer.Option(metavar="NAME", help="Encoder effort, ultrafast to veryslow.")
    ] = None,
    camera_size: CameraSizeOption = None,
    camera_fps: CameraFpsOption = None,
    camera_format: CameraFormatOption = None,
    rtsp_transport: RtspTransportOption = None,
    timeout: TimeoutOption = None,
    virtual_camera: VirtualCameraOption = False,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show only warnings and errors.")] = False,
) -> None:
    """Record a camera or a stream, enhanced, until stopped."""
    for flag, seconds in (("--segment", segment), ("--duration", duration)):
        if seconds is not None and not _SHORTEST <= seconds < math.inf:
            raise ConfigError(f"{flag} must be at least {_SHORTEST} seconds, not {seconds:g}")
    overrides = {
        "color": color,
        "smoothing": smoothing,
        "input": live_input(camera_size, camera_fps, camera_format, rtsp_transport, timeout),
        "output": {"codec": codec, "crf": crf, "speed": speed},
    }
    settings = resolve_config(preset, config, stage, strength, overrides)
    output = output or settings.output.path
    if not output:
        raise ConfigError("name a folder with -o, as in: lumalift record 0 -o recordings")
    if expand(output) == "-":
        raise ConfigError(
            "record cannot write to standard output (-); name a folder, such as recordings, "
            "or a stream URL, such as rtsp://HOST/live or udp://HOST:5000"
        )

    stop, signals = _stop_on_signals()
    from lumalift.pipeline.jobs.record import record as record_live

    def say(text: object, *, is_result: bool = False) -> None:
        if not quiet:
            with suppress(OSError):  # a closed terminal or pipe must not end the recording
                print(printable(str(text)), file=sys.stdout if is_result else sys.stderr, flush=True)

    result = record_live(
        source,
        [output],
        settings,
        stop,
        segment=segment,
        duration=duration,
        keep_original=keep_original,
        virtual_camera=virtual_camera,
        on_mode=lambda mode: say(f"Recording {mode}"),
        on_file=lambda path: say(path, is_result=True),
    )
    faults = f"dropped: {result.drops}, reconnects: {result.reconnects}"
    if result.decode_errors:
        faults += f", damaged: {result.decode_errors}"
    written = " and ".join(f"{frames} frames to {name}" for name, frames in result.frames.items())
    say(f"Wrote {written}; {faults}")
    if signal.SIGINT in signals:
        raise KeyboardInterrupt


def _stop_on_signals() -> tuple[threading.Event, list[int]]:
    """A signal ends the recording between two frames. The same signal again ends the process at once."""
    stop, received = threading.Event(), []

    def on_signal(number: int, _: object) -> None:
        received.append(number)
        stop.set()
        signal.signal(number, signal.SIG_DFL)

    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, on_signal)
    return stop, received
