"""Whether a report's page is the one that was written with its JSON."""

import hashlib
import html
import re
from pathlib import Path
from typing import NamedTuple

from lumalift.errors import LumaliftError
from lumalift.pipeline.archive.reports.model import Report, Sample
from lumalift.pipeline.archive.reports.page import page_bytes

_JSON_NAME = re.compile(r"To check it, give <code>([^<]*)</code>")
_SAMPLE = re.compile(
    r'<img alt="Before(?: at ([0-9]{1,9}(?::[0-9]{2})+\.[0-9]+))?" src="data:image/jpeg;base64,([^"]*)">'
    r'\n[^\n]*\n<figure><img alt="After[^"]*" src="data:image/jpeg;base64,([^"]*)">'
)
_MAX_SECONDS = 1e9
"""Keeps the time on an edited page within what a Sample may hold."""


class PageVerdict(NamedTuple):
    """What was found of a report's page."""

    problem: str | None = None
    caveat: str | None = None
    """What could not be checked."""


def page_checksum(content: bytes) -> str:
    """A page's SHA-256. Line ends do not count, as version control and Windows change them."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def check_page(path: Path, report: Report) -> PageVerdict:
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        return PageVerdict(caveat=f"There is no {path}, so only the JSON was checked")
    except OSError as error:
        raise LumaliftError(f"cannot read {path}: {error.strerror}; check the file") from error
    if page_checksum(content) != (report.page_sha256 or page_checksum(_made_again(content, report))):
        return PageVerdict(problem="the page is not the one that was written with the JSON")
    if report.page_sha256 is None:
        return PageVerdict(caveat=f"The text of {path} matches; this report has no checksum of its pictures")
    return PageVerdict()


def _made_again(content: bytes, report: Report) -> bytes:
    """The page of a report that holds no checksum of it, with the pictures that only the page has."""
    text = content.decode("utf-8", "replace").replace("\r\n", "\n")
    sections = text.split('<h2 id="file-')[1:]
    if len(sections) != len(report.files) or not (name := _JSON_NAME.search(text)):
        return page_bytes(report, [[] for _ in report.files], "")
    samples = [
        [Sample(time=_seconds(time), before=old, after=new) for time, old, new in _SAMPLE.findall(section)]
        for section in sections
    ]
    return page_bytes(report, samples, html.unescape(name[1]))


def _seconds(clock: str) -> float | None:
    if not clock:
        return None
    hours, minutes, seconds = map(float, ["0", *clock.split(":")][-3:])
    return min(seconds + 60 * minutes + 3600 * hours, _MAX_SECONDS)
