"""The routes. They serve the page alone, and none of them takes a path from it."""

import asyncio
from datetime import datetime

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route, WebSocketRoute
from starlette.websockets import WebSocket

from lumalift.pipeline.config.dump import to_yaml
from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.write.pictures import encode_still
from lumalift.pipeline.media.write.sdr import as_sdr
from lumalift.pipeline.redact import redact
from lumalift.pipeline.web.preview.session import Session
from lumalift.pipeline.web.preview.tab import Tab
from lumalift.pipeline.web.server import page_routes
from lumalift.stages.image.hdr import to_sdr


class Site:
    """The preview's web application and its open tabs. Make it inside the event loop."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._loop = asyncio.get_running_loop()
        self._tabs: set[Tab] = set()
        self.app = Starlette(
            routes=[
                WebSocketRoute("/socket", self._socket),
                Route("/snapshot.png", self._snapshot),
                Route("/lumalift.yaml", self._config),
                *page_routes(__package__),
            ]
        )

    def wake(self) -> None:
        """Have every tab look for a new frame. Any thread may call it."""
        for tab in tuple(self._tabs):
            self._loop.call_soon_threadsafe(tab.wake)

    def tell(self, text: str) -> None:
        """Show a notice in every tab. Any thread may call it."""
        for tab in tuple(self._tabs):
            self._loop.call_soon_threadsafe(tab.tell, redact(text))

    async def _socket(self, socket: WebSocket) -> None:
        tab = Tab(socket, self._session)
        self._tabs.add(tab)
        try:
            await tab.serve()
        finally:
            self._tabs.remove(tab)

    def _snapshot(self, _: Request) -> Response:
        pair, start = self._session.engine.latest, self._session.recording.opened_on
        if pair is None:
            return PlainTextResponse("There is no frame yet.", status_code=409)
        png = encode_still(to_sdr(pair.after), "png", 0, as_sdr(*start).info if start else VideoInfo())
        return _download(png, "image/png", f"lumalift-{datetime.now():%Y%m%d-%H%M%S}.png")

    async def _config(self, _: Request) -> Response:
        return _download(to_yaml(self._session.tuning.config).encode(), "application/yaml", "lumalift.yaml")


def _download(content: bytes, kind: str, name: str) -> Response:
    return Response(
        content, media_type=kind, headers={"Content-Disposition": f'attachment; filename="{name}"'}
    )
