"""A stream output: enhanced video sent to a receiver, such as a video recorder or a restreamer."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, partial
from typing import Any, cast

import av

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.address import Address
from lumalift.pipeline.io_settings import OutputSettings
from lumalift.pipeline.media.backoff import Backoff
from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.network import Unavailable
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.media.source import Packet
from lumalift.pipeline.media.write.encoders import choose_encoder
from lumalift.pipeline.media.write.relay import PIPE_FORMAT, PIPE_OPTIONS, Receiver, Relay, TimedOut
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
_OPTIONS = {
    "rtsp": {"rtsp_transport": "tcp"},
    "udp": {"pkt_size": "1316"},  # seven whole TS packets
}


class StreamSink(Sink):
    """A series of connections to one receiver, which misses the frames that come while it is away or behind.

    A fault that will not pass by itself, such as a wrong password, is raised if this is the `only_output` and
    has never worked. Every other one is retried, so that it costs the other outputs nothing.
    """

    def __init__(
        self, address: Address, settings: OutputSettings, tls_verify: str, warn: Warn, *, only_output: bool
    ) -> None:
        if address.scheme not in _MUXERS:
            choices = ", ".join(_MUXERS)
            raise ConfigError(f"cannot send to {address.scheme} addresses; use a folder or {choices}")
        muxer = _MUXERS[address.scheme]
        choose_encoder(settings, muxer, 8)  # fails now, not when the camera first answers
        options = LIVE_MUXER_OPTIONS | _OPTIONS.get(address.scheme, {})
        warn_once = cache(warn)
        new_relay = partial(Relay, Receiver(address, muxer, options, tls_verify), self._count_sent, warn_once)
        self._connections = Series(partial(_Connection, new_relay, muxer, settings, warn_once), None)
        self.name, self._only_output = address.name, only_output
        self._backoff, self._next_try = Backoff(warn), 0.0
        self._is_connected = False

    def open(self, format: Format, info: VideoInfo) -> None:
        self._connections.open(format, info)

    def write(self, frame: Frame) -> None:
        if time.monotonic() < self._next_try:
            return
        try:
            self._connections.write(frame)
        except LumaliftError as error:
            if self._only_output and not (isinstance(error, Unavailable) or self._backoff.has_worked):
                raise
            self._connections.close_parts()
            self._is_connected, wait = False, self._backoff.failed(error)
            # A timeout was wait enough, and an address that listens must be there when its client comes.
            self._next_try = time.monotonic() + (0 if isinstance(error, TimedOut) else wait)

    def carry(self, packet: Packet) -> None:
        self._connections.carry(packet)

    def pause(self) -> None:
        self._connections.pause()

    def close(self) -> None:
        self._connections.close()

    def _count_sent(self) -> None:
        self.frames += 1
        if not self._is_connected:
            self._is_connected = True
            self._backoff.succeeded(self.name)


class _Connection(Sink):
    """One attempt to reach the receiver, and all that is sent if it succeeds. Encodes for a `Relay`."""

    def __init__(
        self, new_relay: Callable[[], Relay], muxer: str, settings: OutputSettings, warn: Warn
    ) -> None:
        self._new_relay, self._muxer, self._settings, self._warn = new_relay, muxer, settings, warn

    def open(self, format: Format, info: VideoInfo) -> None:
        self._relay = self._new_relay()
        with ExitStack() as on_failure:
            on_failure.callback(self._relay.finish)
            options = LIVE_MUXER_OPTIONS | PIPE_OPTIONS
            pipe = av.open(cast(Any, self._relay), "w", format=PIPE_FORMAT, container_options=options)
            self._video = VideoSink(pipe, self._muxer, self._settings, self._warn, live=True)
            self._video.open(format, info)
            on_failure.pop_all()

    def write(self, frame: Frame) -> None:
        self._relay.check()
        if not self._relay.is_behind:
            self._video.write(frame)

    def carry(self, packet: Packet) -> None:
        self._video.carry(packet)

    def close(self) -> None:
        try:
            self._video.close()
        finally:
            self._relay.finish()
