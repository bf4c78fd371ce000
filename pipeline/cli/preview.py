"""`lumalift preview`."""

import os
import sys
import threading
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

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
    path_parser,
    resolve_config,
)
from lumalift.pipeline.cli.progress import printable
from lumalift.pipeline.cli.signals import stop_as_on_ctrl_c
from lumalift.pipeline.cli.study_options import InputFpsOption, InputRangeOption

RECORDINGS = Path("lumalift-recordings")


def preview(
    source: SourceArgument = None,
    preset: PresetOption = None,
    config: ConfigOption = None,
    stage: StageOption = None,
    strength: StrengthOption = None,
    color: ColorOption = None,
    smoothing: SmoothingOption = None,
    folder: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="FOLDER",
            parser=path_parser("a folder"),
            help="Where the Record button writes.",
        ),
    ] = RECORDINGS,
    virtual_camera: VirtualCameraOption = False,
    host: Annotated[
        str,
        typer.Option(
            "--host", metavar="ADDRESS", help="Where to listen. Beyond loopback, the link has a token."
        ),
    ] = "127.0.0.1",
    port: Annotated[
        int | None,
        typer.Option(
            "--port", metavar="NUMBER", min=0, max=65535, help="A free one is found if this is not set."
        ),
    ] = None,
    browser: Annotated[bool, typer.Option("--browser/--no-browser", help="Open the page.")] = True,
    camera_size: CameraSizeOption = None,
    camera_fps: CameraFpsOption = None,
    camera_format: CameraFormatOption = None,
    rtsp_transport: RtspTransportOption = None,
    timeout: TimeoutOption = None,
    input_fps: InputFpsOption = None,
    input_range: InputRangeOption = None,
) -> None:
    """Watch a camera, a stream or a file in the browser, and tune the chain by eye."""
    reading = live_input(camera_size, camera_fps, camera_format, rtsp_transport, timeout)
    reading |= {"fps": input_fps, "range": input_range}
    overrides = {"color": color, "smoothing": smoothing, "input": reading}
    load = partial(resolve_config, preset, config, stage, strength, overrides)
    settings = load()

    from lumalift.pipeline.config.environment import expand
    from lumalift.pipeline.media.read.live import open_live
    from lumalift.pipeline.media.write.virtual_camera import VirtualCamera
    from lumalift.pipeline.web.listener import Listener
    from lumalift.pipeline.web.preview.server import serve
    from lumalift.pipeline.web.preview.session import Session
    from lumalift.pipeline.web.preview.tuning import Tuning

    tuning = Tuning(settings, config, load)
    stop_as_on_ctrl_c()
    with ExitStack() as stack:
        listener = stack.enter_context(Listener(host, port))
        sinks = [VirtualCamera()] if virtual_camera else []
        live = stack.enter_context(open_live(expand(source or settings.input.path or ""), settings.input))
        session = Session(live, tuning, folder, sinks)
        session.audience.append(_say)
        _say(f"Previewing {session.description}. Ctrl-C stops it.")
        print(listener.link, flush=True)
        if listener.link_from_elsewhere:
            _say(f"From another machine: {listener.link_from_elsewhere}")
        if browser:
            _open_browser(listener.link)
        serve(session, listener)


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr)


def _open_browser(link: str) -> None:
    import webbrowser

    # With no desktop, Python would start a text browser in this terminal.
    if sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
        threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()
