"""`lumalift preview`."""

import os
import sys
import threading
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Annotated

from lumalift.pipeline.cli.config_flags import ConfigFlags
from lumalift.pipeline.cli.options import (
    OUTPUT,
    QuietOption,
    SourceArgument,
    VirtualCameraOption,
    option,
    path_option,
    switch,
)
from lumalift.pipeline.cli.progress import say
from lumalift.pipeline.flags import PREVIEW
from lumalift.pipeline.wording import for_preview, use_wording

RECORDINGS = Path("lumalift-recordings")
_FOLDER_HELP = "Where the page writes enhanced files, stills and recordings."
_HOST_HELP = "Where to listen. Beyond loopback, the link has a token."


def preview(
    source: SourceArgument = None,
    *,
    folder: Annotated[Path, path_option(OUTPUT, "FOLDER", _FOLDER_HELP, wanted="a folder")] = RECORDINGS,
    host: Annotated[str, option("--host", "ADDRESS", _HOST_HELP)] = "127.0.0.1",
    port: Annotated[
        int | None, option("--port", "NUMBER", "A free one by default.", min=0, max=65535)
    ] = None,
    browser: Annotated[bool, switch("--browser/--no-browser", "Open the page.")] = True,
    virtual_camera: VirtualCameraOption = False,
    flags: Annotated[ConfigFlags, PREVIEW],
    quiet: QuietOption = False,
) -> None:
    """Watch a camera, a stream, a file or a folder in the browser, tune by eye and enhance."""
    use_wording(for_preview)
    settings = flags.load()

    from lumalift.pipeline.config.environment import expand
    from lumalift.pipeline.media.read.live import open_live
    from lumalift.pipeline.media.write.virtual_camera import VirtualCamera
    from lumalift.pipeline.web.listener import Listener
    from lumalift.pipeline.web.preview.playlist import Playlist
    from lumalift.pipeline.web.preview.server import serve
    from lumalift.pipeline.web.preview.session import Session
    from lumalift.pipeline.web.preview.tuning import Tuning

    tuning = Tuning(settings, flags.value("config"), flags.load)
    with ExitStack() as stack:
        listener = stack.enter_context(Listener(host, port))
        sinks = [VirtualCamera()] if virtual_camera else []
        named = expand(source or settings.input.path or "")
        is_folder = bool(named) and os.path.isdir(named)  # noqa: PTH112 (a URL may be too long for a path)
        playlist = Playlist(Path(named), folder, settings.input) if is_folder else None
        live = stack.enter_context(playlist.open_first() if playlist else open_live(named, settings.input))
        session = Session(live, tuning, folder, sinks, playlist)
        session.on_written = partial(say, quiet=quiet)
        session.subscribers.append(session.on_written)
        say(f"Previewing {session.description}. Ctrl-C stops it.", quiet=quiet)
        print(listener.link, flush=True)
        if listener.link_from_elsewhere:
            say(f"From another machine: {listener.link_from_elsewhere}")
        if browser:
            _open_browser(listener.link)
        serve(session, listener)


def _open_browser(link: str) -> None:
    import webbrowser

    # With no desktop, Python would start a text browser in this terminal.
    if sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
        threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()
