"""Loopback servers that play a camera or a recorder, and ways to wait on a loaded machine."""

import base64
import io
import socket
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

import av
import numpy as np
from PIL import Image

from lumalift.pipeline.media.read.live import open_live
from lumalift.pipeline.media.source import Start
from lumalift.pipeline.run.threads import Prefetcher
from lumalift.stages.frame import Frame

PATIENCE = 90


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


class Latest(NamedTuple):
    frame: Frame
    jumped: bool
    """Whether a reconnect, a loop or a seek came before it."""


class Viewer:
    """A live source read in the background, as the runner reads it. It has the source's attributes."""

    def __init__(self, source, queue):
        self._source, self._queue, self._starts = source, queue, -1

    def __getattr__(self, name):
        return getattr(self._source, name)

    def next(self, timeout):
        while (item := self._queue.get(timeout)) is not None:
            self._starts += isinstance(item, Start)
            if isinstance(item, Frame):
                jumped, self._starts = self._starts > 0, 0
                return Latest(item, jumped)
        return None


@contextmanager
def watch(text, settings, **options):
    with open_live(text, settings, **options) as source, Prefetcher(source, source.read()) as reader:
        yield Viewer(source, reader.queue)


def take(live, count=1):
    frames = []
    for _ in range(count):
        frames.append(live.next(PATIENCE))
        assert frames[-1], live.status
    return frames


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def readable_frames(path):
    """Counts the video packets of a file that may be growing."""
    with suppress(av.FFmpegError, IndexError), av.open(str(path)) as container:
        return sum(1 for packet in container.demux(video=0) if packet.size)
    return 0


class MjpegCamera(ThreadingHTTPServer):
    """Sends JPEGs with no timestamps. Change `size` or `login` while it runs, or `hang_up()`."""

    def __init__(self, rate=10, size=(64, 48), login=None):
        super().__init__(("127.0.0.1", 0), _MjpegHandler)
        self.rate, self.size, self.login = rate, size, login
        self.sent_at = []
        self.generation = 0
        self.garbage = 0
        """How many of the next pictures are no JPEGs."""

    def url(self, login=""):
        return f"http://{login}{'@' if login else ''}127.0.0.1:{self.server_port}/video"

    def hang_up(self):
        self.generation += 1

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.hang_up()
        self.shutdown()
        self.server_close()


class _MjpegHandler(BaseHTTPRequestHandler):
    def do_GET(self):
        camera = self.server
        expected = camera.login and f"Basic {base64.b64encode(camera.login.encode()).decode()}"
        if expected and self.headers["Authorization"] != expected:
            self.send_response(401)
            self.send_header("WWW-Authenticate", 'Basic realm="camera"')
            self.end_headers()
            return
        self.send_response(200)
        self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
        self.end_headers()
        generation = camera.generation
        with suppress(OSError):
            while generation == camera.generation:
                data = _jpeg(camera.size, len(camera.sent_at))
                if camera.garbage:
                    data, camera.garbage = bytes(len(data)), camera.garbage - 1
                head = f"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: {len(data)}\r\n\r\n"
                self.wfile.write(head.encode() + data + b"\r\n")
                camera.sent_at.append(time.monotonic())
                time.sleep(1 / camera.rate)

    def log_message(self, *_):
        pass


def _jpeg(size, seed):
    noise = np.random.default_rng(seed).integers(10, 70, (size[1], size[0], 3), np.uint8)
    Image.fromarray(noise).save(data := io.BytesIO(), "JPEG")
    return data.getvalue()
