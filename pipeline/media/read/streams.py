"""Open a stream URL."""

import time

import av
from av.container import InputContainer

from lumalift.errors import ConfigError
from lumalift.pipeline.address import Address
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.network import explain
from lumalift.pipeline.media.read.opening import LENIENT_TAGS, MAX_VIDEO_PIXELS

_SCHEMES = ("rtsp", "rtsps", "http", "https", "rtmp", "rtmps", "tcp", "udp", "rtp")
_PROTOCOLS = ",".join((*_SCHEMES, "tls", "crypto", "httpproxy"))
"""Without "file", so that a playlist cannot make FFmpeg read this machine's disk."""
_RTSP_PROBE_SECONDS = 2
_UDP_BUFFER = 2 << 20
"""Bytes: room for a whole keyframe."""


def open_stream(address: Address, settings: InputSettings) -> InputContainer:
    if address.scheme not in _SCHEMES:
        raise ConfigError(f"cannot read {address.scheme} addresses; use a file or {', '.join(_SCHEMES)}")
    options = {"protocol_whitelist": _PROTOCOLS, "max_pixels": str(MAX_VIDEO_PIXELS)}
    # The frames that FFmpeg reads to guess a rate arrive in one burst, which spoils timing by arrival.
    options["fpsprobesize"] = "0" if address.scheme.startswith("http") else "5"
    if address.scheme.startswith("rtsp"):
        options["analyzeduration"] = str(_RTSP_PROBE_SECONDS * av.time_base)
    if address.scheme == "rtsp":
        options["rtsp_transport"] = settings.rtsp_transport
    if address.scheme in ("rtsp", "udp", "rtp"):
        options["buffer_size"] = str(_UDP_BUFFER)
    began = time.monotonic()
    try:
        container: InputContainer = av.open(
            address.url,
            "r",
            options=options,
            timeout=(settings.timeout + _RTSP_PROBE_SECONDS, settings.timeout),
            **LENIENT_TAGS,
        )
    except av.FFmpegError as error:
        # FFmpeg's error repeats the URL, and after a timeout its code is arbitrary.
        raise explain(error, address, timed_out=time.monotonic() - began >= settings.timeout) from None
    return container
