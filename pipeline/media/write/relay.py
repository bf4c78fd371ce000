"""The network end of a stream output: a child process that remuxes packets from a pipe to an address.

PyAV holds the GIL while it connects, and a write to the network cannot be interrupted. In a process of its
own, neither holds up the recording, and both can be ended.
"""

import errno
import faulthandler
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from typing import NamedTuple

import av

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.address import Address
from lumalift.pipeline.media.network import Unavailable, explain, tls_options
from lumalift.pipeline.messages import Warn
from lumalift.pipeline.wording import setting, use_wording, wording_in_use

PIPE_FORMAT = "nut"
PIPE_OPTIONS = {"syncpoints": "none", "write_index": "0", "strict": "experimental"}
"""Both ends would otherwise keep an index that grows for ever."""

_TIMEOUT = 5.0
"""Seconds that connecting, or sending one packet, may take."""
_TIMED_OUT = 1
"""The exit code that the child's watchdog gives."""
_MAX_BACKLOG = 1.0
"""Seconds that data may wait for the pipe before the receiver counts as behind."""
_CLOSING_TIME = 1.5
"""Seconds that the child gets, at the end, to send what is left."""


class Receiver(NamedTuple):
    """Where a stream goes, and in which form."""

    address: Address
    muxer: str
    options: dict[str, str]
    tls_verify: str


class TimedOut(Unavailable):
    """The receiver did not answer, or took no more data."""


class Relay:
    """The parent's side: a file for a muxer to write `PIPE_FORMAT` to. No write waits or fails."""

    def __init__(self, receiver: Receiver, on_sent: Callable[[], None], warn: Warn) -> None:
        """`on_sent` is called, in another thread, for each frame that has gone out."""
        self._name, self._on_sent, self._warn = receiver.address.name, on_sent, warn
        self._error: LumaliftError | None = None
        self._chunks = SimpleQueue[tuple[bytes, float] | None]()
        self._waiting_since: float | None = None
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is for the parent to act on
        )
        # The address may hold a password, and other users can read a process's arguments.
        self.write(pickle.dumps((receiver, wording_in_use())).hex().encode() + b"\n")
        threading.Thread(target=self._feed, name="lumalift-relay-feed", daemon=True).start()
        self._listener = threading.Thread(target=self._listen, name="lumalift-relay-listen", daemon=True)
        self._listener.start()

    @property
    def is_behind(self) -> bool:
        since = self._waiting_since
        return since is not None and time.monotonic() - since > _MAX_BACKLOG

    def write(self, data: bytes) -> int:
        self._chunks.put((data, time.monotonic()))
        return len(data)

    def check(self) -> None:
        """Raises the reason if the connection is over."""
        if self._error is not None:
            raise self._error

    def finish(self) -> None:
        self._chunks.put(None)
        self._listener.join(_CLOSING_TIME)
        self._process.kill()
        self._listener.join()

    def _feed(self) -> None:
        assert self._process.stdin
        with suppress(OSError), self._process.stdin as pipe:  # `_listen` learns why the child has gone
            while chunk := self._chunks.get():
                data, self._waiting_since = chunk
                pipe.write(data)
                pipe.flush()
                self._waiting_since = None

    def _listen(self) -> None:
        assert self._process.stdout
        error, has_sent = None, False
        with suppress(EOFError, pickle.UnpicklingError), self._process.stdout as pipe:
            while error is None:
                report = pickle.load(pipe)
                if report is None:
                    has_sent = True
                    self._on_sent()
                elif isinstance(report, str):
                    self._warn(report)
                else:
                    error = report
        code = self._process.wait()
        if error is not None:
            self._error = error
        elif code == _TIMED_OUT:
            self._error = TimedOut(f"{self._name} {'has stopped reading' if has_sent else 'does not answer'}")
        else:
            self._error = Unavailable(f"the process that sends to {self._name} ended with exit code {code}")


def serve() -> None:
    """The child's side. It ends with its input, so it outlasts its parent by `_TIMEOUT` at most."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Windows has no sessions
    with open(0, "rb", buffering=0, closefd=False) as pipe:  # unbuffered, as FFmpeg reads the rest
        receiver, wording = pickle.loads(bytes.fromhex(pipe.readline().decode()))
    use_wording(wording)
    try:
        _remux(receiver)
    except av.FFmpegError as error:
        _report(_explain(error, receiver.address))
    except LumaliftError as error:
        _report(error)


def _remux(receiver: Receiver) -> None:
    address = receiver.address
    with _watchdog():
        options = receiver.options | tls_options(address, receiver.tls_verify, 2 * _TIMEOUT, _report)
    source = av.open("pipe:0", format=PIPE_FORMAT, container_options={"probesize": "32"})  # the least
    output = av.open(address.url, "w", format=receiver.muxer, container_options=options)
    try:
        streams = [output.add_stream_from_template(stream, opaque=True) for stream in source.streams]
    except ValueError:
        codec = source.streams.video[0].codec_context.codec.canonical_name
        raise ConfigError(
            f"{address.scheme} cannot carry {codec} video; use {setting('output.codec', 'h264')}"
        ) from None
    with _watchdog():
        output.start_encoding()
    for packet in source.demux():
        if packet.size:
            packet.stream = stream = streams[packet.stream_index]
            with _watchdog():
                output.mux_one(packet)
            if stream.type == "video":
                _report(None)
    with _watchdog():
        output.close()


@contextmanager
def _watchdog() -> Iterator[None]:
    """Ends the process if the block takes too long. This timer needs no GIL, and works on every system."""
    faulthandler.dump_traceback_later(_TIMEOUT, exit=True)
    yield  # after an error it stays set, since dropping a connection can hang too
    faulthandler.cancel_dump_traceback_later()


def _explain(error: av.FFmpegError, address: Address) -> LumaliftError:
    if isinstance(error, av.InvalidDataError | av.EOFError) or error.errno in (errno.EPIPE, errno.ECONNRESET):
        return Unavailable(f"{address.name} hung up, or does not accept the stream")
    return explain(error, address)


def _report(news: LumaliftError | str | None) -> None:
    """Tell the parent of the error that ends the connection, of a warning, or with None of a frame sent."""
    pickle.dump(news, sys.stdout.buffer)
    sys.stdout.buffer.flush()
