"""A camera's process. It is one `run`, and ends when the server closes its standard input, or dies."""

import faulthandler
import logging
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections import Counter, deque
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, partial
from typing import IO, Any

import cv2
import numpy as np

from lumalift.errors import LumaliftError
from lumalift.pipeline.archive.executors.worker import take_pipes
from lumalift.pipeline.config.environment import expand
from lumalift.pipeline.cores import available_cores, keep_to_share
from lumalift.pipeline.jobs.record import MAX_LATENCY, recording_sinks
from lumalift.pipeline.media.backoff import Backoff
from lumalift.pipeline.media.read.live import open_live
from lumalift.pipeline.media.read.live_source import LiveSource
from lumalift.pipeline.media.write.retention import Retention
from lumalift.pipeline.media.write.streams import StreamSink
from lumalift.pipeline.media.write.transport_stream import TransportStream
from lumalift.pipeline.messages import hide_numeric_warnings, log_warning
from lumalift.pipeline.redact import redact
from lumalift.pipeline.run.chains import build_chain, state_delay
from lumalift.pipeline.run.runner import run
from lumalift.pipeline.web.pictures import histogram
from lumalift.pipeline.web.serve.messages import (
    CLOSING_SECONDS,
    LENGTH_BYTES,
    STATUS_INTERVAL,
    Chunk,
    Demand,
    Recorders,
    State,
    Status,
    Task,
    packed,
)
from lumalift.pipeline.web.serve.outputs import Jpegs, Retried
from lumalift.pipeline.wording import for_serve, use_wording
from lumalift.stages.chain import Enhanced
from lumalift.stages.frame import LEVELS

_STUCK_SECONDS = 40.0
"""Beyond the input's timeout, for which a connected camera may give no frame. Keyframes can be 30 s apart."""
_RATE_REPORTS = 6
"""The frame rate is the average over so many reports."""


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Windows has no sessions
    hide_numeric_warnings()
    use_wording(for_serve)
    logging.basicConfig(format="%(message)s")
    requests, replies = take_pipes()
    if (task := _receive(requests)) is None:
        return
    keep_to_share(task.cores)
    cv2.setNumThreads(available_cores())
    worker = Worker(task, replies)
    signal.signal(signal.SIGTERM, lambda *_: worker.stop.set())
    for work in (lambda: worker.listen(requests), worker.report, worker.jpegs.work):
        threading.Thread(target=_or_crash, args=(work,), daemon=True).start()
    _or_crash(worker.work)
    os._exit(0)  # Python's own exit would wait for the threads that hold the pipes


def _or_crash(work: Callable[[], None]) -> None:
    """A bug in any thread ends the process, so that the server starts a sound one."""
    try:
        work()
    except Exception as error:
        try:
            print(
                *map(redact, traceback.format_exception(error)), sep="", end="", file=sys.stderr, flush=True
            )
        finally:
            os._exit(1)


def _receive(pipe: IO[bytes]) -> Any:
    """None once the server has closed the pipe, or is gone."""
    length = int.from_bytes(pipe.read(LENGTH_BYTES))
    data = pipe.read(length)
    return pickle.loads(data) if 0 < length == len(data) else None


class Worker:
    """One camera at work. `work`, `listen`, `report` and `jpegs.work` each have a thread."""

    def __init__(self, task: Task, replies: IO[bytes]) -> None:
        self._task, self._config = task, task.camera.config
        self._replies, self._sending = replies, threading.Lock()
        self.stop = threading.Event()
        self.jpegs = Jpegs(self._current, self._send)
        self._stream = TransportStream(
            self._config.output, lambda *piece: self._send(Chunk("h264", *piece)), cache(log_warning)
        )
        self._backoff = Backoff(log_warning)
        self._live: LiveSource | None = None
        self._sinks: list[Retried] = []
        self._failure = ""
        self._latest: Enhanced | None = None
        self._latest_at, self._frames = 0.0, 0
        self._neighbours = _retentions(task.recorders)

    def work(self) -> None:
        """Until `stop`. A fault that ends `lumalift record`, such as a wrong password, is retried here."""
        wait = 0.0
        while not self.stop.wait(wait):
            try:
                self._run()
            except LumaliftError as error:
                self._failure, self._latest, wait = str(error), None, self._backoff.failed(error)

    def listen(self, requests: IO[bytes]) -> None:
        while message := _receive(requests):
            if isinstance(message, Recorders):
                self._neighbours = _retentions(message)
            else:
                self._meet(message)
        # With the server gone, nobody else would end a process that hangs. This timer needs no GIL.
        faulthandler.dump_traceback_later(CLOSING_SECONDS, exit=True, file=os.open(os.devnull, os.O_WRONLY))
        self.stop.set()

    def report(self) -> None:
        """Never returns."""
        progress = deque([(time.monotonic(), 0)], _RATE_REPORTS)
        reported, frameless = Counter[str](), 0.0
        while True:
            time.sleep(STATUS_INTERVAL)
            live, current, totals = self._live, self._current(), self._totals()
            if totals["frames"] > reported["frames"]:
                frameless = 0.0
            elif live and live.connected:
                frameless += STATUS_INTERVAL
            now, (then, frames_then) = time.monotonic(), progress[0]
            progress.append((now, totals["frames"]))
            status = Status(
                *self._state(is_live=current is not None),
                source=live.description if live else "",
                fps=round((totals["frames"] - frames_then) / (now - then), 1) if current else 0.0,
                brightness=_brightness(current) if current else None,
                is_stuck=frameless > self._config.input.timeout + _STUCK_SECONDS,
                counts=totals - reported,  # it leaves out what fell, as a new source's counts do
            )
            reported = totals
            self._send(status)

    def _meet(self, demand: Demand) -> None:
        self._stream.is_watched = "h264" in demand.watched
        self.jpegs.watched = demand.watched - {"h264"}
        if demand.joined == "h264":
            self._stream.wants_keyframe = True
        elif demand.joined:
            self.jpegs.wake()

    def _run(self) -> None:
        camera, config = self._task.camera, self._config
        with ExitStack() as stack:
            sinks = [Retried(lambda: [self._stream])]
            if folder := camera.folder:
                recording = partial(
                    recording_sinks, folder, camera.name, config, lambda _: None, lambda: self._neighbours
                )
                sinks.append(Retried(lambda: stack.enter_context(recording())))
            if receiver := camera.receiver:
                sending = partial(StreamSink, receiver, config.output, config.input.tls_verify, log_warning)
                sinks.append(Retried(lambda: [sending(only_output=False)]))
            address = expand(config.input.path or "")
            live = stack.enter_context(
                open_live(address, config.input, max_latency=MAX_LATENCY, cancel=self.stop)
            )
            self._stream.zero = live.now() - (time.monotonic() - self._task.origin)
            self._live, self._sinks, self._failure = live, sinks, ""
            run(
                live,
                state_delay(build_chain(config)),
                self._sinks,
                stop=self.stop.is_set,
                on_frame=self._on_frame,
                on_idle=self._on_idle,
            )

    def _on_frame(self, enhanced: Enhanced) -> None:
        if self._latest is None and self._live:
            self._backoff.succeeded(self._live.name)
        self._latest, self._latest_at = enhanced, time.monotonic()
        self._frames += 1
        self.jpegs.wake()

    def _on_idle(self) -> None:
        if self._live and not self._live.connected:
            self._latest = None

    def _current(self) -> Enhanced | None:
        """The latest frame, unless it is too old to pass for the present."""
        return self._latest if time.monotonic() - self._latest_at < self._config.input.timeout else None

    def _state(self, *, is_live: bool) -> tuple[State, str]:
        """With the problem, if there is one."""
        if is_live:
            return "live", "; ".join(redact(sink.problem) for sink in self._sinks if sink.problem)
        if problem := self._failure or (self._live.status.partition(": ")[2] if self._live else ""):
            return "down", redact(problem)
        return "connecting", ""

    def _totals(self) -> Counter[str]:
        totals = Counter(frames=self._frames, jpeg_frames=self.jpegs.frames, h264_frames=self._stream.frames)
        if live := self._live:
            drops = live.drops + sum(sink.drops for sink in self._sinks)
            totals.update(drops=drops, reconnects=live.reconnects, decode_errors=live.decode_errors)
        return totals

    def _send(self, message: Chunk | Status) -> None:
        data = packed(message)
        with self._sending, suppress(OSError):  # `listen` learns that the server is gone
            self._replies.write(data)
            self._replies.flush()


def _retentions(recorders: Recorders) -> list[Retention]:
    return [Retention(folder, name, record, cache(log_warning)) for name, folder, record in recorders.cameras]


def _brightness(enhanced: Enhanced) -> float:
    """The mean luma before enhancement, from 0 to 255."""
    counts = np.array(histogram(enhanced.before))
    return round(float(counts @ np.arange(LEVELS) / max(counts.sum(), 1)), 1)
