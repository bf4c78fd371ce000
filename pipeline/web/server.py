"""The HTTP server that `preview` and `serve` run on, and the files of their pages."""

import asyncio
import logging
from importlib.resources import files
from pathlib import PurePath

import uvicorn
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route
from uvicorn.protocols.http.h11_impl import H11Protocol

from lumalift.pipeline.web.guard import Guard

STALL_SECONDS = 10.0
"""A client that takes no data for this long is cut off."""
_MAX_COMMAND_BYTES = 1 << 20
# Not from `mimetypes`: on Windows the registry can call scripts plain text, which browsers refuse to run.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


def http_server(app: Guard) -> uvicorn.Server:
    # Of uvicorn's messages only bugs matter; a stuck client that is cut off at the end is none.
    logging.getLogger("uvicorn.error").addFilter(
        lambda record: bool(record.exc_info and isinstance(record.exc_info[1], Exception))
    )
    return uvicorn.Server(
        uvicorn.Config(
            app,
            http=_ImpatientHttp,
            lifespan="off",
            log_config=None,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=2,
            ws="websockets-sansio",
            ws_max_size=_MAX_COMMAND_BYTES,
            ws_per_message_deflate=False,  # JPEG does not shrink
        )
    )


class _ImpatientHttp(H11Protocol):
    """uvicorn would wait for ever on a client that has stopped reading, even to close its connection."""

    def pause_writing(self) -> None:
        super().pause_writing()
        self._cut_off = asyncio.get_running_loop().call_later(STALL_SECONDS, self.transport.abort)

    def resume_writing(self) -> None:
        super().resume_writing()
        self._cut_off.cancel()


def page_routes(package: str) -> list[Route]:
    """The files in a package's `page` folder and in the shared one. No request's path reaches the disk."""
    page = {
        file.name: (file.read_bytes(), kind)
        for owner in (__package__, package)
        for file in (files(owner) / "page").iterdir()
        if (kind := _TYPES.get(PurePath(file.name).suffix))
    }

    async def send(request: Request) -> Response:
        if found := page.get(request.path_params.get("name", "index.html")):
            return Response(found[0], media_type=found[1])
        return PlainTextResponse("Not Found", status_code=404)

    return [Route("/", send), Route("/{name}", send)]
