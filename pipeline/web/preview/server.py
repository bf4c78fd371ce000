"""Runs the preview until it is interrupted or its source fails."""

import asyncio
import logging
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import cv2
import uvicorn

from lumalift.pipeline.web.guard import Guard
from lumalift.pipeline.web.listener import Listener
from lumalift.pipeline.web.preview.session import Session
from lumalift.pipeline.web.preview.site import Site

_log = logging.getLogger("lumalift")
_WATCH_INTERVAL = 0.15
"""Seconds between looks at the config file."""
_REPEAT_INTERVAL = 5.0
"""Seconds within which the same warning is shown once."""
_MAX_COMMAND_BYTES = 1 << 20


def serve(session: Session, listener: Listener) -> None:
    cv2.setNumThreads(1)  # its workers spin between these short jobs, on cores that the browser needs
    # Of uvicorn's messages only bugs matter; a stuck tab that is cut off at the end is none.
    logging.getLogger("uvicorn.error").addFilter(lambda record: record.exc_info is not None)
    asyncio.run(_serve(session, listener))
    if session.engine.error:
        raise session.engine.error


async def _serve(session: Session, listener: Listener) -> None:
    site = Site(session)
    session.subscribers.append(site.tell)
    server = uvicorn.Server(
        uvicorn.Config(
            Guard(site.app, listener.host, listener.token),
            lifespan="off",
            log_config=None,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=2,
            ws="websockets-sansio",
            ws_max_size=_MAX_COMMAND_BYTES,
            ws_per_message_deflate=False,  # JPEG does not shrink
        )
    )

    async def watch() -> None:
        try:
            while not session.engine.error:
                await asyncio.sleep(_WATCH_INTERVAL)
                session.tuning.follow_file()
        finally:
            server.should_exit = True

    with ExitStack() as stack:
        stack.enter_context(_warnings_shown(site))
        stack.enter_context(session.engine.running(site.wake))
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
