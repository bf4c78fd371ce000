"""The routes of `serve`."""

from collections.abc import AsyncIterator, Callable, Mapping
from typing import NamedTuple

from prometheus_client.exposition import choose_encoder
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response, StreamingResponse
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from lumalift.pipeline.media.write.transport_stream import NULL_PACKET
from lumalift.pipeline.web.serve.camera import Camera
from lumalift.pipeline.web.serve.health import Metrics, health
from lumalift.pipeline.web.serve.messages import Pull
from lumalift.pipeline.web.serve.viewer import Viewer
from lumalift.pipeline.web.server import page_routes

MAX_VIEWERS = 100
"""Open streams, of all cameras together."""
_FIRST_PICTURE_SECONDS = 30.0
"""For which a request waits on a camera that is not down. A busy machine takes ten to start a process."""
_IDLE_SECONDS = 1.0
_RETRY = {"Retry-After": "2"}


class _Form(NamedTuple):
    """How a stream is sent."""

    media_type: str
    opening: bytes
    wrap: Callable[[bytes], bytes]
    padding: bytes
    """Sent while the camera is away, so that the viewer does not time out."""


def _jpeg_part(jpeg: bytes) -> bytes:
    """It ends with the boundary, as a browser shows a picture only once it has seen that."""
    return b"Content-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%b\r\n--frame\r\n" % (len(jpeg), jpeg)


_MJPEG = _Form("multipart/x-mixed-replace; boundary=frame", b"--frame\r\n", _jpeg_part, b"")
_MPEG_TS = _Form("video/mp2t", b"", bytes, NULL_PACKET)


class Site:
    def __init__(self, cameras: Mapping[str, Camera]) -> None:
        """The mapping changes as the config does."""
        self._cameras = cameras
        self.app = Starlette(
            routes=[
                Route("/cameras/{name}/snapshot.jpg", self._snapshot),
                Route("/cameras/{name}/stream.mjpg", self._mjpeg),
                Route("/cameras/{name}/stream.ts", self._mpeg_ts),
                Route("/healthz", self._health),
                Route("/metrics", self._metrics),
                *page_routes(__package__),
            ]
        )

    async def _snapshot(self, request: Request) -> Response:
        camera = self._camera(request)
        with camera.watching(_view(request)) as viewer:
            return Response(await _first_picture(camera, viewer), media_type="image/jpeg")

    async def _mjpeg(self, request: Request) -> ASGIApp:
        return self._stream(self._camera(request), _view(request), _MJPEG)

    async def _mpeg_ts(self, request: Request) -> ASGIApp:
        if _view(request) != "after":
            raise HTTPException(400, "Only snapshot.jpg and stream.mjpg can show the picture before.")
        return self._stream(self._camera(request), "h264", _MPEG_TS)

    def _stream(self, camera: Camera, pull: Pull, form: _Form) -> ASGIApp:
        async def body(viewer: Viewer, first: bytes) -> AsyncIterator[bytes]:
            yield form.opening + form.wrap(first)
            while not viewer.is_closed:
                data = await viewer.take(_IDLE_SECONDS)
                yield form.wrap(data) if data else form.padding

        async def respond(scope: Scope, receive: Receive, send: Send) -> None:
            if sum(each.streams for each in self._cameras.values()) >= MAX_VIEWERS:
                reason = f"The limit of {MAX_VIEWERS} viewers is reached; close one, or use a restreamer."
                raise HTTPException(503, reason, _RETRY)
            with camera.watching(pull, is_stream=True) as viewer:
                first = await _first_picture(camera, viewer)
                content = () if scope["method"] == "HEAD" else body(viewer, first)
                await StreamingResponse(content, media_type=form.media_type)(scope, receive, send)

        return respond

    async def _health(self, _: Request) -> Response:
        return JSONResponse({"cameras": {name: health(camera) for name, camera in self._cameras.items()}})

    async def _metrics(self, request: Request) -> Response:
        encode, media_type = choose_encoder(request.headers.get("accept", ""))
        return Response(encode(Metrics(self._cameras)), media_type=media_type)

    def _camera(self, request: Request) -> Camera:
        if camera := self._cameras.get(request.path_params["name"]):
            return camera
        raise HTTPException(404, f"There is no such camera. Choose from: {', '.join(self._cameras)}")


def _view(request: Request) -> Pull:
    view = request.query_params.get("view", "after")
    if view not in ("before", "after"):
        raise HTTPException(400, "view must be before or after.")
    return "before" if view == "before" else "after"


async def _first_picture(camera: Camera, viewer: Viewer) -> bytes:
    """A camera that has none says why. An old picture never stands in."""
    for _ in range(round(_FIRST_PICTURE_SECONDS / _IDLE_SECONDS)):
        if data := await viewer.take(_IDLE_SECONDS):
            return data
        if viewer.is_closed:
            raise HTTPException(404, f"{camera.config.name} has been removed.")
        if camera.status.state == "down":
            break
    usual = "none was encoded in time" if camera.status.state == "live" else "it is still connecting"
    reason = camera.status.problem or usual
    raise HTTPException(503, f"{camera.config.name} has no picture: {reason}", _RETRY)
