"""Open a stream URL."""

import errno
import re
import secrets
import time
from collections.abc import Callable, Generator
from contextlib import suppress
from functools import partial
from typing import get_args

import av
from av.container import InputContainer

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.address import Address
from lumalift.pipeline.io_settings import InputSettings, Transport
from lumalift.pipeline.media.network import Denied, Unavailable, explain, tls_options
from lumalift.pipeline.media.read.opening import LENIENT_TAGS, MAX_VIDEO_PIXELS
from lumalift.pipeline.messages import Warn
from lumalift.pipeline.wording import setting

_SCHEMES = ("rtsp", "rtsps", "http", "https", "rtmp", "rtmps", "tcp", "udp", "rtp")
_PROTOCOLS = ",".join((*_SCHEMES, "tls", "crypto", "httpproxy"))
"""Without "file", so that a playlist cannot make FFmpeg read this machine's disk."""
_RTSP_PORT = 554
_RTSP_PROBE_SECONDS = 2
_UDP_BUFFER = 2 << 20
"""Bytes: room for a whole keyframe."""


def check_scheme(address: Address) -> None:
    if address.scheme not in _SCHEMES:
        raise ConfigError(f"cannot read {address.scheme} addresses; use a file or {', '.join(_SCHEMES)}")


def open_stream(address: Address, settings: InputSettings, warn: Warn) -> InputContainer:
    check_scheme(address)
    options = {"protocol_whitelist": _PROTOCOLS, "max_pixels": str(MAX_VIDEO_PIXELS)}
    # The frames that FFmpeg reads to guess a rate arrive in one burst, which spoils timing by arrival.
    options["fpsprobesize"] = "0" if address.scheme.startswith("http") else "5"
    if address.scheme.startswith("rtsp"):
        options["analyzeduration"] = str(_RTSP_PROBE_SECONDS * av.time_base)
    if address.scheme == "rtsp":
        options["rtsp_transport"] = settings.rtsp_transport
    if address.scheme in ("rtsp", "udp", "rtp"):
        options["buffer_size"] = str(_UDP_BUFFER)
    options |= tls_options(address, settings.tls_verify, settings.timeout, warn)
    began = time.monotonic()
    try:
        return _open(address, options, settings.timeout)
    except av.FFmpegError as error:
        # FFmpeg's error repeats the URL, and after a timeout its code is arbitrary.
        timed_out = time.monotonic() - began >= settings.timeout
        if address.scheme == "rtsp" and not timed_out:
            raise _explain_rtsp(error, address, settings) from None
        raise explain(error, address, timed_out=timed_out) from None


def _open(address: Address, options: dict[str, str], timeout: float) -> InputContainer:
    timeouts = timeout + _RTSP_PROBE_SECONDS, timeout
    connect: Callable[..., InputContainer] = partial(av.open, address.url, timeout=timeouts, **LENIENT_TAGS)
    try:
        return connect(options=options)
    except (av.InvalidDataError, av.EOFError):
        if not (address.scheme.startswith("http") and ".m3u8" in address.url):
            raise
    # FFmpeg opens a playlist's segments without the TLS options, and av 19 then refuses them.
    return connect(
        options=options | {"http_persistent": "0", "http_multiple": "0"},
        io_open=lambda url, _, own_options: _Download(url, own_options | options, timeout),
    )


class _Download:
    """The bytes at a URL, as a file that FFmpeg can read."""

    def __init__(self, url: str, options: dict[str, str], timeout: float) -> None:
        self._chunks, self._unread = self._fetch(url, options, timeout), b""

    @staticmethod
    def _fetch(url: str, options: dict[str, str], timeout: float) -> Generator[bytes, None, None]:
        # A fault only ends the file. PyAV would print an error raised here, with the URL's password.
        with suppress(av.FFmpegError), av.open(url, "r", "data", options, timeout=timeout) as container:
            yield from map(bytes, container.demux())

    def read(self, size: int) -> bytes:
        data = self._unread or next(self._chunks, b"")
        self._unread = data[size:]
        return data[:size]

    def close(self) -> None:
        self._chunks.close()


def _explain_rtsp(error: av.FFmpegError, address: Address, settings: InputSettings) -> LumaliftError:
    transport = settings.rtsp_transport
    first, second = (other for other in get_args(Transport) if other != transport)
    hint = f"try {setting('input.rtsp_transport', first)} or {second}"
    if error.errno == errno.EPROTONOSUPPORT:
        return Unavailable(f"{address.name} does not send video over {transport}; {hint}")
    if transport == "http" and error.errno == errno.EIO:
        fault = explain(_tunnel_error(address, settings.timeout) or error, address)
        return fault if isinstance(fault, Denied) else Unavailable(f"{fault}; if it is up, {hint}")
    return explain(error, address)


def _tunnel_error(address: Address, timeout: float) -> av.FFmpegError | None:
    """Asks again by plain HTTP, as FFmpeg has one code for a tunnel's faults, even a wrong password."""
    url = "http" + address.url.removeprefix("rtsp")
    if address.host_and_port[1] is None:
        url = re.sub(r"//[^/?]*", rf"\g<0>:{_RTSP_PORT}", url, count=1)
    headers = f"x-sessioncookie: {secrets.token_hex(8)}\r\nAccept: application/x-rtsp-tunnelled\r\n"
    try:
        av.open(url, options={"protocol_whitelist": "http,tcp", "headers": headers}, timeout=timeout).close()
    except av.FFmpegError as error:
        return error
    return None
