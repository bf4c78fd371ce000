"""Keeps other web sites, and other machines without the token, away from the camera."""

import base64
import ipaddress
import secrets
import socket
from urllib.parse import quote, unquote, urlsplit

from starlette.datastructures import MutableHeaders, QueryParams
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


class Guard:
    """Middleware that checks the host, origin and token. With no token, only loopback names are served."""

    def __init__(self, app: ASGIApp, host: str, token: str | None, *, for_programs: bool = False) -> None:
        """Programs may know the machine by any name, and send a password only once they are asked for it."""
        self._app, self._token, self._for_programs = app, token, for_programs
        self._names = {"localhost", host.lower()}
        if token:
            machine = socket.gethostname().lower()
            self._names |= {machine, f"{machine}.local"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, headers = HTTPConnection(scope), _HEADERS
        if self._has_token_in_query(request):  # a dashboard that knows it may show the picture
            headers = headers | {"Cross-Origin-Resource-Policy": "cross-origin"}

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(headers)
            await send(message)

        answer = self._own_answer(request)
        if answer is not None and scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await (answer or self._app)(scope, receive, send_with_headers)

    def _own_answer(self, request: HTTPConnection) -> Response | None:
        host = request.headers.get("host", "")
        if not self._is_own(host):
            return _refusal("This is not lumalift's address. Open the link that lumalift printed.")
        if request.headers.get("origin", f"http://{host}") not in (f"http://{host}", f"https://{host}"):
            return _refusal("Other web sites cannot use lumalift.")
        if self._token is None:
            return None
        # Browsers share cookies between ports, and each preview has its own token.
        cookie = f"lumalift-{request.scope['server'][1]}"
        if self._has_token_in_query(request):
            if request.scope["path"] != "/":
                return None
            entry = RedirectResponse("./", status_code=303)  # relative, as a proxy may add a prefix
            entry.set_cookie(cookie, quote(self._token), httponly=True)
            return entry
        if self._matches(unquote(request.cookies.get(cookie, ""))) or self._matches(_password(request)):
            return None
        if self._for_programs:
            reason = "This needs the token: add ?token=... to the address, or give it as the password."
            return PlainTextResponse(reason, 401, {"WWW-Authenticate": 'Basic realm="lumalift"'})
        return _refusal("This preview needs its token. Open the whole link that lumalift printed.")

    def _has_token_in_query(self, request: HTTPConnection) -> bool:
        """A + may stand for a space, as in a form, or for itself, as in a pasted base64 token."""
        query = request.scope["query_string"].decode("latin-1")
        readings = request.query_params, QueryParams(query.replace("+", "%2B"))
        return self._token is not None and any(self._matches(each.get("token", "")) for each in readings)

    def _is_own(self, host: str) -> bool:
        """Whether a host is this server. A site can point its name here, but cannot take on an address."""
        if self._for_programs and self._token:
            return True
        try:
            name = urlsplit(f"//{host}").hostname or ""
            return name in self._names or ipaddress.ip_address(name).is_loopback or self._token is not None
        except ValueError:
            return False

    def _matches(self, given: str) -> bool:
        return secrets.compare_digest(given.encode(), (self._token or "").encode())


def _password(request: HTTPConnection) -> str:
    """That of basic authentication, whatever the user name."""
    scheme, _, login = request.headers.get("authorization", "").partition(" ")
    try:
        return base64.b64decode(login).decode().partition(":")[2] if scheme.lower() == "basic" else ""
    except ValueError:
        return ""


def _refusal(reason: str) -> Response:
    return PlainTextResponse(reason, status_code=403)
