"""One open page. Each has its own pace and its own encoding, so a slow one holds up no other."""

import asyncio
import json
import time
from collections import deque
from contextlib import suppress
from typing import Any

import anyio
from pydantic import ValidationError
from starlette.status import WS_1008_POLICY_VIOLATION
from starlette.websockets import WebSocket, WebSocketDisconnect, WebSocketState

from lumalift.errors import LumaliftError
from lumalift.pipeline.web import pictures
from lumalift.pipeline.web.preview import commands
from lumalift.pipeline.web.preview.draft import Draft
from lumalift.pipeline.web.preview.engine import FramePair
from lumalift.pipeline.web.preview.pace import Pace
from lumalift.pipeline.web.preview.session import Session
from lumalift.pipeline.web.preview.tuning import kept_running

STATUS_INTERVAL = 0.2
"""Seconds between updates of the figures and the scopes."""
_SEEK_CHECK, _SEEK_LIMIT = 0.02, 60.0
"""Seconds between looks at a seek that a command waits for, and the longest wait."""
_MAX_WAITING_MESSAGES = 32


class Tab:
    """One page's WebSocket: commands come in, and status and frames go out."""

    def __init__(self, socket: WebSocket, session: Session) -> None:
        self._socket, self._session = socket, session
        self._changed = asyncio.Event()
        self._outbox: deque[dict[str, Any]] = deque(maxlen=_MAX_WAITING_MESSAGES)
        self._pace = Pace()
        self._view: pictures.Viewport | None = None
        self._revision: int | None = None
        self._sent: object = None
        self._status_due = self._scopes_due = 0.0
        self._earlier_drops = session.drops

    def wake(self) -> None:
        self._changed.set()

    def tell(self, text: str) -> None:
        self._outbox.append({"type": "notice", "text": text})
        self.wake()

    async def serve(self) -> None:
        await self._socket.accept()
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(self._write)
            await self._read()
            tasks.cancel_scope.cancel()
        if self._socket.client_state is WebSocketState.CONNECTED:
            await self._socket.close(WS_1008_POLICY_VIOLATION)

    async def _read(self) -> None:
        """Until the tab closes, or sends what the page never would."""
        while text := (await self._socket.receive()).get("text"):
            try:
                command = commands.COMMAND.validate_json(text)
            except ValidationError:
                return
            await self._handle(command)
            self.wake()

    async def _handle(self, command: commands.Command) -> None:
        match command:
            case commands.Drawn():
                self._pace.drawn()
            case commands.SetViewport(view=view):
                self._view = view
                if view is None:
                    self._pace.rest()
            case commands.Edit(draft=draft):
                self._outbox.append({"type": "edited", "problem": self._edit(draft)})
            case _:
                await self._operate(command)
                self._status_due = 0.0

    async def _operate(self, command: commands.Command) -> None:
        """The commands that act on the source and the outputs, for all tabs."""
        session, file = self._session, self._session.engine.file
        match command:
            case commands.SetPaused(paused=paused):
                session.source.pause(paused or session.source.is_photo)
            case commands.Seek(seconds=seconds) if file:
                file.seek(seconds - file.start)
            case commands.Step(frames=frames) if file and not file.is_photo:
                file.step(frames)
            case commands.Mark(edge=edge):
                await self._wait_for_seek()
                await asyncio.to_thread(session.mark, edge)
            case commands.SetRecording(on=on):
                await asyncio.to_thread(session.recording.start if on else session.recording.close)
            case commands.Open(index=index):
                await asyncio.to_thread(session.open, index)
            case commands.Enhance():
                session.enhance()
            case commands.Stack(part=part):
                await self._wait_for_seek()
                session.stack(part)
            case commands.Cancel():
                session.cancel_job()

    async def _wait_for_seek(self) -> None:
        with anyio.move_on_after(_SEEK_LIMIT):
            while self._session.engine.is_seeking:
                await asyncio.sleep(_SEEK_CHECK)

    def _edit(self, draft: Draft) -> str:
        tuning = self._session.tuning
        is_current = self._revision == tuning.revision
        try:
            tuning.edit(draft)
        except LumaliftError as error:
            return kept_running(error)
        if is_current:  # an echo would rebuild the control that is being dragged
            self._revision = tuning.revision
        return ""

    async def _write(self) -> None:
        with suppress(WebSocketDisconnect):
            await self._send({"type": "catalog", **self._session.catalog})
            while True:
                self._changed.clear()
                await self._send_messages()
                await self._send_frame()
                with anyio.move_on_after(STATUS_INTERVAL):
                    await self._changed.wait()

    async def _send(self, message: dict[str, Any]) -> None:
        await self._socket.send_text(to_json(message))

    async def _send_messages(self) -> None:
        session, tuning = self._session, self._session.tuning
        if self._revision != tuning.revision:
            self._revision = tuning.revision
            await self._send({"type": "chain", **tuning.describe()})
        while self._outbox:
            await self._send(self._outbox.popleft())
        if time.monotonic() >= self._status_due:
            self._status_due = time.monotonic() + STATUS_INTERVAL
            drops = session.drops - self._earlier_drops + self._pace.skipped
            await self._send({"type": "status", **session.status(), **self._pace.figures(), "drops": drops})

    async def _send_frame(self) -> None:
        pair, view, held = self._session.engine.latest, self._view, self._session.source.paused
        if pair is None or view is None or not self._pace.has_room:
            return
        wanted = pair, view.width, view.height, view.zoom, "whole" if held else view.split
        if wanted == self._sent:
            return
        self._sent = wanted
        if with_scopes := held or pair.decoded_at is None or time.monotonic() >= self._scopes_due:
            self._scopes_due = time.monotonic() + STATUS_INTERVAL
        self._pace.sent(pair)
        await self._socket.send_bytes(await asyncio.to_thread(_packed, pair, view, held, with_scopes))


def to_json(message: dict[str, Any]) -> str:
    """In ASCII, since a file's name need not be UTF-8. NaN and infinity become null, for browsers."""
    try:
        return json.dumps(message, allow_nan=False)
    except ValueError:
        return json.dumps(json.loads(json.dumps(message), parse_constant=lambda _: None))


def _packed(pair: FramePair, view: pictures.Viewport, held: bool, with_scopes: bool) -> bytes:
    """Both halves travel in one message, so a tab can never show two different frames."""
    halves = pictures.render(pair.before, pair.after, view, held=held)
    header: dict[str, Any] = {
        "number": pair.number,
        "decodedAt": pair.decoded_at and 1000 * (time.time() - time.monotonic() + pair.decoded_at),
        "place": pair.place and pair.place._asdict(),
        "size": halves.size,
        "part": halves.part,
        "sourceSize": pair.source.format.display_size,
        "shownSize": pair.after.format.display_size,
        "crop": pair.crop.as_displayed(pair.source.format),
        "beforeBytes": len(halves.before),
    }
    if with_scopes:
        header["scopes"] = {
            "before": pictures.histogram(pair.before),
            "after": pictures.histogram(pair.after),
            "curve": pair.curve.round(4).tolist(),
        }
    text = to_json(header).encode()
    return b"".join((len(text).to_bytes(4), text, halves.before, halves.after))
