"""One connection that sends enhanced video to a recorder or a restreamer."""

from collections.abc import Callable
from contextlib import suppress

import av
from av.container import OutputContainer

from lumalift.errors import ConfigError
from lumalift.pipeline.address import Address
from lumalift.pipeline.media.network import explain
from lumalift.pipeline.media.live.packets import LivePacket
from lumalift.pipeline.media.live.sinks import PROMPT, LiveSink
from lumalift.stages.frame import Frame

_MUXERS = {
    "rtsp": "rtsp",
    "rtmp": "flv",
    "rtmps": "flv",
    "tcp": "mpegts",
    "udp": "mpegts",
    "http": "mpegts",
    "https": "mpegts",
    "rtp": "rtp_mpegts",
}
_TIMEOUT = "3000000"
"""Microseconds. PyAV stops every other thread while it connects, so this is short."""
_OPTIONS = {
    "rtsp": {"rtsp_transport": "tcp", "timeout": _TIMEOUT},
    "tcp": {"timeout": _TIMEOUT},
    "udp": {"pkt_size": "1316"},  # seven whole TS packets
}


def muxer_for(address: Address) -> str:
    if address.scheme not in _MUXERS:
        raise ConfigError(f"cannot send to {address.scheme} addresses; use a folder or {', '.join(_MUXERS)}")
    return _MUXERS[address.scheme]


class Broadcast:
    def __init__(self, address: Address, make_sink: Callable[[OutputContainer], LiveSink]) -> None:
        self._address = address
        options = PROMPT | {"rw_timeout": _TIMEOUT} | _OPTIONS.get(address.scheme, {})
        try:
            output = av.open(address.url, "w", format=muxer_for(address), container_options=options)
            self._sink = make_sink(output)
        except av.FFmpegError as error:
            raise explain(error, address) from None

    def put(self, item: Frame | LivePacket) -> None:
        try:
            self._sink.put(item)
        except av.FFmpegError as error:
            raise explain(error, self._address) from None

    def close(self) -> None:
        with suppress(av.FFmpegError):  # the other end has gone
            self._sink.close()
