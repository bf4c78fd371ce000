"""The socket that a server listens on, and the link to it."""

import errno
import ipaddress
import secrets
import socket
from typing import Self

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.wording import setting

USUAL_PORT = 8642
"""With a steady address, an open tab finds a restarted preview."""


class Listener:
    """A bound socket, with a token if other machines can reach it."""

    def __init__(self, host: str, port: int | None) -> None:
        """With no `port`, the usual one, or any if that is taken."""
        self.host = host
        self.socket = _bound(host, port)
        # Connections inherit this. Otherwise the end of each frame could wait for an acknowledgement.
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._address = ipaddress.ip_address(self.socket.getsockname()[0])
        self.token = None if self._address.is_loopback else secrets.token_urlsafe(24)

    @property
    def link(self) -> str:
        """The address to open on this machine."""
        address = self._address
        if address.is_unspecified:
            address = ipaddress.ip_address("::1" if address.version == 6 else "127.0.0.1")
        return self._link_to(f"[{address}]" if address.version == 6 else str(address))

    @property
    def link_from_elsewhere(self) -> str | None:
        """The address for other machines, where that is another one."""
        return self._link_to(socket.gethostname()) if self._address.is_unspecified else None

    def _link_to(self, host: str) -> str:
        query = f"?token={self.token}" if self.token else ""
        return f"http://{host}:{self.socket.getsockname()[1]}/{query}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.socket.close()


def _bound(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, USUAL_PORT if port is None else port), family=family)
    except (OSError, TypeError) as error:
        cause = getattr(error, "errno", None)
        if cause not in (errno.EADDRINUSE, errno.EACCES):
            remedy = f"give {setting('host')} one that is, or 0.0.0.0 for all"
            raise ConfigError(f"{host!r} is not an address of this machine; {remedy}") from None
        if port is None:
            return _bound(host, 0)
        state = "in use" if cause == errno.EADDRINUSE else "reserved"
        raise LumaliftError(f"port {port} is {state}; choose another with {setting('port')}") from None
