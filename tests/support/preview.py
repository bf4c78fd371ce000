"""A running `lumalift preview`, and a stand-in for its page."""

import http.client
import json
import time
from urllib.parse import urlsplit

import cv2
import numpy as np
from websockets.sync.client import connect

from support import cli

PATIENCE = 60
"""Seconds. Only a failing test waits this long."""


def eventually(check):
    """The first true result of `check`."""
    deadline = time.monotonic() + PATIENCE
    while not (result := check()):
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.05)
    return result


def decoded(data):
    """A JPEG or a PNG as RGB."""
    return cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR)[..., ::-1].astype(int)


def draft(*stages, **settings):
    """A chain as the page sends it. Each stage is a name and its parameters."""
    return {"settings": settings, "stages": [{"name": name, "params": params} for name, params in stages]}


class Preview:
    def __init__(self, *args, **options):
        self.process = cli.start("preview", "--no-browser", "--port", 0, *args, **options)
        self.link = self.process.stdout.readline().strip()
        assert self.link, self.process.communicate()[1]
        self.address = urlsplit(self.link).netloc
        self.messages = None

    def get(self, route, **headers):
        connection = http.client.HTTPConnection(self.address, timeout=PATIENCE)
        connection.request("GET", route, headers=headers)
        response = connection.getresponse()
        response.body = response.read()
        connection.close()
        return response

    def yaml(self):
        return self.get("/lumalift.yaml").body.decode()

    def snapshot(self):
        """Just after a change of file there is no frame for a moment, which is waited out."""
        return decoded(eventually(lambda: (reply := self.get("/snapshot.png")).status == 200 and reply.body))

    def socket(self, **options):
        return connect(
            f"ws://{self.address}/socket", proxy=None, max_size=None, open_timeout=PATIENCE, **options
        )

    def stop(self):
        """Returns what it wrote to standard error."""
        if self.messages is None:
            self.process.terminate()
            try:
                self.messages = self.process.communicate(timeout=PATIENCE)[1]
            finally:
                self.process.kill()
        return self.messages


class Tab:
    """Speaks to the server as the page does."""

    def __init__(self, socket, *, draws=True):
        self.socket, self._draws = socket, draws
        self.received = []

    def send(self, kind, **fields):
        self.socket.send(json.dumps({"type": kind, **fields}))

    def watch(self, split=None):
        self.send("view", view={"width": 640, "height": 480, "split": split})
        return self

    def edit(self, chain):
        """Returns the server's objection, if it has one."""
        self.send("edit", draft=chain)
        return self.next("edited")["problem"]

    def next(self, kind, where=lambda _: True):
        """The next such message. A frame has its halves as arrays."""
        deadline = time.monotonic() + PATIENCE
        while True:
            message = self._parsed(self.socket.recv(deadline - time.monotonic()))
            self.received.append(message)
            if message["type"] == kind and where(message):
                return message

    def count(self, kind):
        return sum(message["type"] == kind for message in self.received)

    def _parsed(self, data):
        if isinstance(data, str):
            return json.loads(data)
        if self._draws:
            self.send("drawn")
        start = 4 + int.from_bytes(data[:4])
        header = json.loads(data[4:start])
        middle = start + header["beforeBytes"]
        return header | {
            "type": "frame",
            "before": decoded(data[start:middle]),
            "after": decoded(data[middle:]),
        }
