"""A running `lumalift serve`, and viewers of it."""

import http.client
import json
import os
import socket
import threading
import time
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import urlsplit

import yaml

from support import cli
from support.live import PATIENCE, wait_for


class Served:
    """Use it in a `with` block. `cameras` and `settings` are what the file holds."""

    def __init__(self, folder, cameras, env=None, **settings):
        self.file, self._log = Path(folder, "cameras.yaml"), Path(folder, "serve.log")
        self._settings = {"listen": "127.0.0.1:0"} | settings
        self.write(cameras)
        with self._log.open("w") as log:
            self.process = cli.start("serve", self.file, stderr=log, cwd=folder, env=os.environ | (env or {}))
        self.link = self.process.stdout.readline().strip()
        assert self.link, self.log
        self.address = urlsplit(self.link).netloc
        self.query = ""
        """For `health`, where there is a token."""

    def write(self, cameras):
        self.file.write_text(yaml.safe_dump(self._settings | {"cameras": cameras}, sort_keys=False))

    @property
    def log(self):
        return cli.check_messages(self._log.read_text())

    def open(self, route, **headers):
        """The response, with its body unread."""
        connection = http.client.HTTPConnection(self.address, timeout=PATIENCE)
        connection.request("GET", route, headers={"Connection": "close"} | headers)
        return connection.getresponse()

    def get(self, route, **headers):
        with closing(self.open(route, **headers)) as response:
            response.body = response.read()
        return response

    def health(self, name=None):
        cameras = json.loads(self.get(f"/healthz{self.query}").body)["cameras"]
        return cameras[name] if name else cameras

    def until(self, name, **wanted):
        """A camera's health, once it has these values."""
        return wait_for(lambda: wanted.items() <= (now := self.health().get(name, {})).items() and now)

    def stalled_viewer(self, route):
        """A socket that has asked for a stream, and reads none of it."""
        viewer = socket.socket()
        viewer.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        viewer.connect(("127.0.0.1", urlsplit(self.link).port))
        viewer.sendall(f"GET {route} HTTP/1.1\r\nHost: {self.address}\r\n\r\n".encode())
        return viewer

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self.process:
            self.process.terminate()
            try:
                self.process.wait(PATIENCE)
            finally:
                self.process.kill()
        cli.check_messages(self._log.read_text())


class Pull:
    """A viewer that reads a stream in the background, and decodes nothing. Use it in a `with` block."""

    def __init__(self, served, route, *, keep=True):
        self._response, self._keep = served.open(route), keep
        assert self._response.status == 200, self._response.read()
        self.pieces, self.size = [], 0
        """The pieces each come with the time at which they arrived."""
        self._leaving = False
        self._thread = threading.Thread(target=self._read, daemon=True)
        self._thread.start()

    @property
    def data(self):
        return b"".join(piece for piece, _ in self.pieces)

    @property
    def has_ended(self):
        return not self._thread.is_alive()

    def _read(self):
        with closing(self._response), suppress(OSError, http.client.HTTPException):
            while not self._leaving and (piece := self._response.read1()):
                self.size += len(piece)
                if self._keep:
                    self.pieces.append((piece, time.monotonic()))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._leaving = True
        self._thread.join(2)
