"""Serves the cameras of a file, and follows its edits, until told to stop."""

import asyncio
import logging
import socket
import threading
from collections.abc import Callable, Mapping
from pathlib import Path

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.cores import available_cores
from lumalift.pipeline.messages import counted, log_warning
from lumalift.pipeline.web.guard import Guard
from lumalift.pipeline.web.listener import Listener
from lumalift.pipeline.web.serve.camera import Camera
from lumalift.pipeline.web.serve.config import TOKEN_VARIABLE, CameraConfig, ServeConfig, load_cameras
from lumalift.pipeline.web.serve.site import Site
from lumalift.pipeline.web.server import http_server
from lumalift.pipeline.web.watch import FileWatch

_log = logging.getLogger("lumalift")
_WATCH_INTERVAL = 0.25
"""Seconds between looks at the file."""
_CAMERAS_SHARE = 0.75
"""Of the cores, for which the cameras choose their threads and encoder speed. The rest is headroom."""
_SEND_BUFFER = 256 << 10
"""Bytes for each connection. The system's own megabytes would keep a slow viewer far behind."""


def serve(path: Path, stop: threading.Event, on_link: Callable[[str], None]) -> None:
    """`on_link` hears the page's address, which never holds the token."""
    config = load_cameras(path)
    with Listener(config.host, config.port) as listener:
        if listener.token and not config.token:  # one made up for each run would be of no use to a recorder
            raise ConfigError(
                f"other machines can reach {config.host}, so it needs a token; "
                f"set {TOKEN_VARIABLE}, or `token` in {path}"
            )
        listener.token = None
        listener.socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER)
        on_link(listener.link)
        _log.info(f"serving {counted(len(config.cameras), 'camera')} at {listener.link}")
        asyncio.run(_Service(path, config).run(listener, stop))


class _Service:
    def __init__(self, path: Path, config: ServeConfig) -> None:
        self._path, self._config = path, config
        self._access = config.host, config.port, config.token
        self._cameras: dict[str, Camera] = {}

    async def run(self, listener: Listener, stop: threading.Event) -> None:
        server = http_server(
            Guard(Site(self._cameras).app, listener.host, self._config.token, for_programs=True)
        )
        watch = FileWatch(lambda: [self._path, *self._config.pictures])
        await self._apply(self._config.cameras)
        serving = asyncio.create_task(server.serve([listener.socket]))
        try:
            while not (stop.is_set() or server.should_exit or serving.done()):
                await asyncio.sleep(_WATCH_INTERVAL)
                if watch.has_changed():
                    await self._reload()
        finally:
            server.should_exit = True
            await self._apply({})
            await serving

    async def _reload(self) -> None:
        try:
            self._config = config = await asyncio.to_thread(load_cameras, self._path)
        except (LumaliftError, OSError, ValueError) as error:  # the last two for a path that cannot exist
            log_warning(f"the cameras run on as they were: {error}")
            return
        if (config.host, config.port, config.token) != self._access:
            log_warning("the old `listen` and `token` hold until lumalift serve is restarted")
        for name in self._cameras | config.cameras:
            old, new = self._cameras.get(name), config.cameras.get(name)
            if not (old and old.config == new):
                _log.info(f"{name}: {'added' if not old else 'changed' if new else 'removed'}")
        await self._apply(config.cameras)

    async def _apply(self, wanted: Mapping[str, CameraConfig]) -> None:
        """All that must stop do so first, as another camera may take over a folder or a device."""
        outdated = {name: each for name, each in self._cameras.items() if each.config != wanted.get(name)}
        for name in outdated.keys() - wanted.keys():
            self._cameras.pop(name).close_viewers()
        await asyncio.gather(*(camera.stop() for camera in outdated.values()))
        for name, config in wanted.items():
            camera = self._cameras.pop(name, None)  # and put back, which keeps the file's order
            if camera is None or name in outdated:
                camera = camera or Camera(config)
                camera.config = config
                camera.start(_CAMERAS_SHARE * available_cores() / len(wanted))
            camera.tell_neighbours(wanted.values())
            self._cameras[name] = camera
