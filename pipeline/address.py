"""A stream's URL in the form that FFmpeg needs, with a name for it that is safe to show."""

import re
from dataclasses import dataclass, field
from urllib.parse import quote, unquote_to_bytes

from lumalift.errors import ConfigError

_URL = re.compile(r"(?P<scheme>[a-z][a-z0-9+]+)://(?P<rest>.*)", re.IGNORECASE | re.DOTALL)
_HOST = re.compile(r"(?:[\w.-]*|\[[\w:.%]+\])(?::(?P<port>\d{1,5}))?(?=[/?]|\Z)")
_NO_LOGIN = re.compile(
    r"""[^:@/]*/  # no port, so no colon
      | (?:localhost | [\w-]+(?:\.[\w-]+){2,} | \[[\w:.%]+\]) (?::\d{1,5})? [/?]  # plainly a host
      | [\w.-]+:\d{1,5}/[\w./-]*\?\w+=  # plainly a port and a query""",
    re.VERBOSE,
)
"""What starts like this has any "@" in its path, not after a password."""
_ESCAPED = re.compile(r"(?:[^%/?#@ ]|%[0-9a-fA-F]{2})*")
_PLAIN = "!$&'()*,:;=<>^`{|}\"\\"
"""FFmpeg cuts an RTSP login off at 127 bytes, so nothing is escaped that need not be."""
_MAX_PORT = 65535


@dataclass(frozen=True)
class Address:
    url: str = field(repr=False)
    scheme: str
    name: str
    """The scheme, host and port. A path may hold a stream key, so it is left out with the login."""
    has_login: bool

    @property
    def host_and_port(self) -> tuple[str, int | None]:
        host, port = re.findall(r"//\[?(.*?)\]?(?::(\d+))?\Z", self.name)[0]
        return host, int(port) if port else None

    @classmethod
    def parse(cls, text: str) -> "Address | None":
        """None if the text is no URL. A password may be percent-encoded, or typed as it is."""
        match = _URL.fullmatch(text)
        if not match:
            return None
        scheme, rest = match["scheme"].lower(), match["rest"]
        login, _, place = ("", "", rest) if _NO_LOGIN.match(rest) else _split_login(rest)
        host = _HOST.match(place)
        if not host or not host[0] or int(host["port"] or 0) > _MAX_PORT:
            raise ConfigError(f"the {scheme} address has no valid host and port; check how it is written")
        raw = unquote_to_bytes(login) if _ESCAPED.fullmatch(login) else login.encode(errors="surrogateescape")
        prefix = f"{quote(raw, safe=_PLAIN)}@" if login else ""
        return cls(f"{scheme}://{prefix}{place}", scheme, f"{scheme}://{host[0]}", bool(login))


def lacks_scheme(text: str) -> bool:
    """Whether it looks like a login and a host. Such a text must not be shown, nor become a file's name."""
    return bool(re.match(r"(?![a-zA-Z]:[/\\])[^/\\]*:.*@", text, re.DOTALL))


def _split_login(rest: str) -> tuple[str, str, str]:
    """At the last "@", unless that one is in the query of a URL which is well formed up to there."""
    if proper := re.match(r"([^/?#@]*)(@)([\w.:\[\]-]+/[^@]*\?[^@]*=[^@]*@[^/]*)\Z", rest):
        return proper[1], proper[2], proper[3]
    return rest.rpartition("@")
