"""A camera as the server sees it: a process that is kept alive, and the viewers, who outlast that process."""

import asyncio
import logging
import math
import pickle
import signal
import sys
import time
from asyncio.subprocess import PIPE, Process
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from lumalift.errors import LumaliftError
from lumalift.pipeline.media.backoff import Backoff
from lumalift.pipeline.web.serve.config import CameraConfig
from lumalift.pipeline.web.serve.messages import (
    CLOSING_SECONDS,
    LENGTH_BYTES,
    Chunk,
    Demand,
    Pull,
    Recorders,
    Status,
    Task,
    packed,
)
from lumalift.pipeline.web.serve.viewer import Viewer

_log = logging.getLogger("lumalift")
_COMMAND = sys.executable, "-P", "-c", f"from {__package__}.worker import main; main()"
_START_SECONDS, _SILENT_SECONDS = 60.0, 10.0
"""A process counts as hung after this long without its first report, or without another."""
_SEAM = 0.1
"""The least seconds between the timestamps of one process and those of the next."""


class Camera:
    """Make it inside the event loop."""

    def __init__(self, config: CameraConfig) -> None:
        self.config, self.status = config, Status()
        self.counts = Counter[str]()
        """Since the server began, over all of the camera's processes."""
        self.viewers: set[Viewer] = set()
        self.streams = 0
        """The viewers that stay, unlike those of a snapshot."""
        self._process: Process | None = None
        self._stopping = asyncio.Event()
        self._origin, self._latest_time = time.monotonic(), -math.inf
        self._next_drop_warning = 1
        self._recorders = Recorders()

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    def start(self, cores: float) -> None:
        self._stopping.clear()
        self._supervision = asyncio.create_task(self._supervise(cores))

    async def stop(self) -> None:
        """Lets the process finish its files."""
        self._stopping.set()
        if process := self._process:
            assert process.stdin
            process.stdin.close()
            await asyncio.wait([self._supervision], timeout=CLOSING_SECONDS)
            _kill(process)
        await self._supervision
        self.status = Status()

    def tell_neighbours(self, cameras: Iterable[CameraConfig]) -> None:
        """Its retention must know who else records, as they may share a disk."""
        others = (each for each in cameras if each.name != self.config.name)
        self._recorders = Recorders(
            tuple((each.name, each.folder, each.config.record) for each in others if each.folder)
        )
        self._tell(self._recorders)

    def close_viewers(self) -> None:
        for viewer in self.viewers:
            viewer.close()

    @contextmanager
    def watching(self, pull: Pull, *, is_stream: bool = False) -> Iterator[Viewer]:
        viewer = Viewer(pull)
        self.viewers.add(viewer)
        self.streams += is_stream
        self._tell_demand(joined=pull)
        try:
            yield viewer
        finally:
            self.viewers.remove(viewer)
            self.streams -= is_stream
            self._tell_demand()

    def log(self, text: str, level: int = logging.WARNING) -> None:
        _log.log(level, "%s: %s", self.config.name, text)

    async def _supervise(self, cores: float) -> None:
        backoff = Backoff(self.log)
        while not self._stopping.is_set():
            try:
                problem = await self._run_process(cores, backoff)
            except OSError as error:
                problem = f"its process does not start ({error.strerror})"
            if self._stopping.is_set():
                return
            self.status = Status("restarting", problem)
            self.counts["restarts"] += 1
            with suppress(TimeoutError):
                await asyncio.wait_for(self._stopping.wait(), backoff.failed(LumaliftError(problem)))

    async def _run_process(self, cores: float, backoff: Backoff) -> str:
        """One process, from start to end. Returns why it ended."""
        # In a session of its own, as Ctrl-C is for the server to act on.
        process = await asyncio.create_subprocess_exec(
            *_COMMAND, stdin=PIPE, stdout=PIPE, stderr=PIPE, start_new_session=True
        )
        assert process.stdin and process.stdout and process.stderr
        relay = asyncio.create_task(self._relay_log(process.stderr))
        self._process, problem = process, ""
        # A camera's clock may run ahead of ours, and no viewer may see time go back.
        self._origin = min(self._origin, time.monotonic() - self._latest_time - _SEAM)
        try:
            if not self._stopping.is_set():
                process.stdin.write(packed(Task(self.config, cores, self._origin, self._recorders)))
                self._tell_demand()
                await self._listen(process.stdout, backoff)
        except TimeoutError:
            problem = "its process hangs"
        finally:
            self._process = None
            process.stdin.close()
            if problem:
                _kill(process)
        await process.stdout.read()
        await relay
        return problem or _exit_reason(await process.wait())

    async def _listen(self, replies: asyncio.StreamReader, backoff: Backoff) -> None:
        """Until the process ends. Raises TimeoutError if it hangs."""
        has_been_live = False
        with suppress(asyncio.IncompleteReadError):
            async with asyncio.timeout(_START_SECONDS) as limit:
                while True:
                    length = int.from_bytes(await replies.readexactly(LENGTH_BYTES))
                    message = pickle.loads(await replies.readexactly(length))
                    limit.reschedule(asyncio.get_running_loop().time() + _SILENT_SECONDS)
                    if isinstance(message, Chunk):
                        self._hand_out(message)
                        continue
                    if message.state == "live" and not has_been_live:
                        has_been_live = True
                        backoff.succeeded(message.source)
                    self._note(message)

    def _hand_out(self, chunk: Chunk) -> None:
        if chunk.pull == "h264":
            self._latest_time = chunk.time
        for viewer in self.viewers:
            if viewer.pull == chunk.pull:
                viewer.offer(chunk)

    def _note(self, status: Status) -> None:
        if status.is_stuck:
            raise TimeoutError
        if status.state == "live" and (self.status.state, self.status.source) != ("live", status.source):
            self.log(f"live from {status.source}", logging.INFO)
        self.status = status
        self.counts += status.counts
        if (drops := self.counts["drops"]) >= self._next_drop_warning:
            self._next_drop_warning = 10 * drops
            self.log(f"cannot keep up ({drops} dropped so far); try its sub-stream or fewer stages")

    def _tell_demand(self, joined: Pull | None = None) -> None:
        self._tell(Demand(frozenset(viewer.pull for viewer in self.viewers), joined))

    def _tell(self, message: Demand | Recorders) -> None:
        if self._process and (pipe := self._process.stdin) and not pipe.is_closing():
            pipe.write(packed(message))

    async def _relay_log(self, lines: asyncio.StreamReader) -> None:
        while not lines.at_eof():
            with suppress(ValueError):  # a line of over 64 KiB
                if line := (await lines.readline()).decode(errors="replace").rstrip():
                    self.log(line)


def _kill(process: Process) -> None:
    with suppress(ProcessLookupError):
        process.kill()


def _exit_reason(code: int) -> str:
    if code < 0:
        return f"its process died ({signal.strsignal(-code)})"
    return f"its process ended with exit code {code}"
