"""Sends enhanced video to a recorder or a restreamer."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial

import av

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.address import Address
from lumalift.pipeline.io_settings import OutputSettings
from lumalift.pipeline.media.backoff import Backoff
from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.network import Unavailable, explain
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.media.source import Packet
from lumalift.pipeline.media.write.encoders import choose_encoder
from lumalift.pipeline.media.write.series import Series
from lumalift.pipeline.media.write.video import LIVE_MUXER_OPTIONS, VideoSink
from lumalift.pipeline.messages import Warn
from lumalift.stages.frame import Format, Frame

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


class StreamSink(Series):
    """Each connection is a part. While the other end is away, frames are left out."""

    may_hang = True

    def __init__(self, address: Address, settings: OutputSettings, warn: Warn) -> None:
        choose_encoder(settings, muxer_for(address), 8)  # fails now, not when the camera first answers
        super().__init__(partial(_Connection, address, settings, cache(warn)), None)
        self.name, self._backoff = address.name, Backoff(warn)
        self._next_try = 0.0

    def write(self, frame: Frame) -> None:
        if time.monotonic() < self._next_try:
            return
        was_connected = self._current is not None
        try:
            super().write(frame)
        except LumaliftError as error:
            if not (isinstance(error, Unavailable) or self._backoff.has_worked):
                raise
            self.close_parts()
            self._next_try = time.monotonic() + self._backoff.failed(error)
        else:
            if not was_connected:
                self._backoff.succeeded(self.name)

    def close(self) -> None:
        with suppress(LumaliftError):  # the other end has gone
            super().close()


class _Connection(Sink):
    def __init__(self, address: Address, settings: OutputSettings, warn: Warn) -> None:
        self._address, self._settings, self._warn = address, settings, warn

    def open(self, format: Format, info: VideoInfo) -> None:
        muxer = muxer_for(self._address)
        options = LIVE_MUXER_OPTIONS | {"rw_timeout": _TIMEOUT} | _OPTIONS.get(self._address.scheme, {})
        with self._explained():
            output = av.open(self._address.url, "w", format=muxer, container_options=options)
            self._video = VideoSink(output, muxer, self._settings, self._warn, live=True)
            self._video.open(format, info)

    def write(self, frame: Frame) -> None:
        with self._explained():
            self._video.write(frame)

    def carry(self, packet: Packet) -> None:
        with self._explained():
            self._video.carry(packet)

    def close(self) -> None:
        with suppress(av.FFmpegError):  # the other end has gone
            self._video.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except av.FFmpegError as error:
            raise explain(error, self._address) from None
