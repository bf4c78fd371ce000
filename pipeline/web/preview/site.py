"""The routes. They serve the page alone, and none of them takes a path from it."""

import asyncio
import time
from datetime import datetime
from pathlib import PurePath
from urllib.parse import quote

from pydantic import TypeAdapter, ValidationError
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Route, WebSocketRoute
from starlette.websockets import WebSocket

from lumalift.errors import LumaliftError
from lumalift.pipeline.config.dump import to_yaml
from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.write.pictures import encode_still
from lumalift.pipeline.media.write.sdr import as_sdr
from lumalift.pipeline.redact import redact
from lumalift.pipeline.web.pictures import Zoom
from lumalift.pipeline.web.preview.engine import Engine, FramePair
from lumalift.pipeline.web.preview.naming import safe_stem, time_label
from lumalift.pipeline.web.preview.session import Session
from lumalift.pipeline.web.preview.strip import preset_strip
from lumalift.pipeline.web.preview.tab import STATUS_INTERVAL, Tab
from lumalift.pipeline.web.server import page_routes
from lumalift.stages.image.hdr import to_sdr

_ZOOM: TypeAdapter[Zoom | None] = TypeAdapter(Zoom | None)
_SETTLING_LIMIT = 120.0
"""Seconds that a snapshot waits for a paused frame to settle."""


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
                Route("/presets.jpg", self._presets),
                Route("/results/{number:int}", self._result),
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

    async def show_failure(self) -> None:
        """Gives the tabs time for one more status, which says why the preview ends."""
        if self._tabs:
            await asyncio.sleep(2 * STATUS_INTERVAL)

    async def _socket(self, socket: WebSocket) -> None:
        tab = Tab(socket, self._session)
        self._tabs.add(tab)
        try:
            await tab.serve()
        finally:
            self._tabs.remove(tab)

    async def _snapshot(self, _: Request) -> Response:
        engine, deadline = self._session.engine, time.monotonic() + _SETTLING_LIMIT
        while engine.is_settling and engine is self._session.engine:
            if time.monotonic() > deadline:
                return PlainTextResponse("The frame is still warming up.", status_code=409)
            await asyncio.sleep(STATUS_INTERVAL)
        pair, start = engine.latest, self._session.recording.opened_on
        if pair is None:
            return PlainTextResponse("There is no frame yet.", status_code=409)
        info = as_sdr(*start).info if start else VideoInfo()
        png = await asyncio.to_thread(lambda: encode_still(to_sdr(pair.after), "png", 0, info))
        return _download(png, "image/png", _snapshot_name(engine, pair))

    def _presets(self, request: Request) -> Response:
        engine = self._session.engine
        if engine.latest is None:
            return Response(status_code=204)
        try:
            zoom = _ZOOM.validate_json(request.query_params.get("zoom", "null"))
            return Response(
                preset_strip(engine.latest.source, engine.tuned.config, zoom), media_type="image/jpeg"
            )
        except ValidationError:
            return PlainTextResponse("The zoom is [left, top, width, height] in fractions.", status_code=400)
        except LumaliftError as error:
            return PlainTextResponse(str(error), status_code=409)

    def _result(self, request: Request) -> Response:
        """What one of this run's jobs wrote, by the job's number."""
        number = request.path_params["number"]
        for job in self._session.jobs[number : number + 1]:
            if job.state == "done" and (target := job.order.target).is_file():
                return FileResponse(target, headers=_attachment(target.name))
        return PlainTextResponse("Not Found", status_code=404)

    async def _config(self, _: Request) -> Response:
        return _download(to_yaml(self._session.tuning.config).encode(), "application/yaml", "lumalift.yaml")


def _snapshot_name(engine: Engine, pair: FramePair) -> str:
    name = engine.source.name
    if engine.file is None:
        return f"{safe_stem(name)}-{datetime.now():%Y%m%d-%H%M%S}.png"
    where = f"{time_label(pair.place.time)}-frame{pair.place.number}" if pair.place else "enhanced"
    return f"{safe_stem(PurePath(name).stem)}-{where}.png"


def _attachment(name: str) -> dict[str, str]:
    escaped = quote(name, safe="", errors="replace")
    parameter = f'filename="{name}"' if escaped == name else f"filename*=UTF-8''{escaped}"
    return {"Content-Disposition": f"attachment; {parameter}"}


def _download(content: bytes, kind: str, name: str) -> Response:
    return Response(content, media_type=kind, headers=_attachment(name))
