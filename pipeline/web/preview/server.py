"""Runs the preview until it is interrupted or its source fails."""

import asyncio
import logging
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import cv2

from lumalift.pipeline.web.guard import Guard
from lumalift.pipeline.web.listener import Listener
from lumalift.pipeline.web.preview.session import Session
from lumalift.pipeline.web.preview.site import Site
from lumalift.pipeline.web.server import http_server

_log = logging.getLogger("lumalift")
_WATCH_INTERVAL = 0.15
"""Seconds between looks at the config file."""
_REPEAT_INTERVAL = 5.0
"""Seconds within which the same warning is shown once."""


def serve(session: Session, listener: Listener) -> None:
    cv2.setNumThreads(1)  # its workers spin between these short jobs, on cores that the browser needs
    asyncio.run(_serve(session, listener))
    if session.error:
        raise session.error


async def _serve(session: Session, listener: Listener) -> None:
    site = Site(session)
    session.subscribers.append(site.tell)
    server = http_server(Guard(site.app, listener.host, listener.token))

    async def watch() -> None:
        try:
            while not session.error:
                await asyncio.sleep(_WATCH_INTERVAL)
                session.tuning.follow_file()
            await site.show_failure()
        finally:
            server.should_exit = True

    with ExitStack() as stack:
        stack.enter_context(_warnings_shown(site))
        stack.enter_context(session.running(site.wake))
        stack.callback(asyncio.create_task(watch()).cancel)
        await server.serve([listener.socket])


@contextmanager
def _warnings_shown(site: Site) -> Iterator[None]:
    """Warnings reach the tabs too. Every move of a slider makes a new chain, so repeats are held back."""
    last_text, last_time = "", 0.0

    def show(record: logging.LogRecord) -> bool:
        nonlocal last_text, last_time
        text, now = record.getMessage(), time.monotonic()
        if text == last_text and now - last_time < _REPEAT_INTERVAL:
            return False
        last_text, last_time = text, now
        site.tell(text)
        return True

    _log.addFilter(show)
    try:
        yield
    finally:
        _log.removeFilter(show)
