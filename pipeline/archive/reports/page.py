"""The report as one HTML file that needs nothing else, and runs no script."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape

import yaml

from lumalift.pipeline.archive.reports.model import (
    Checksum,
    Digest,
    Figures,
    FileReport,
    Report,
    Sample,
    Stack,
)
from lumalift.pipeline.figures.kinds import METRICS
from lumalift.pipeline.media.read.damage import Gap
from lumalift.pipeline.messages import clock_time, counted

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_MAX_TIMES_LISTED = 100
_STYLE = """
:root { color-scheme: light dark; --line: #8884; --soft: #8881; --bad: light-dark(#b3261e, #ff8a80) }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 68rem; margin: 2rem auto; padding: 0 1rem }
h1, h2, p, li, td, dd { overflow-wrap: anywhere }
h1 { font-size: 1.6rem; margin-bottom: 0 }
h2 { font-size: 1.2rem; margin-top: 2.2rem; padding-top: 1rem; border-top: 1px solid var(--line) }
code, pre { font: 13px/1.5 ui-monospace, monospace }
pre { background: var(--soft); padding: 1rem; overflow: auto }
table { border-collapse: collapse; margin: 1rem 0; display: block; overflow-x: auto }
th, td { padding: .25rem .6rem; border-bottom: 1px solid var(--line); text-align: right }
td { font-variant-numeric: tabular-nums }
td + td { white-space: nowrap }
th:first-child, td:first-child { min-width: 8rem; text-align: left; padding-left: 0 }
caption { white-space: nowrap; text-align: left; font-weight: 600 }
dl { display: grid; grid-template-columns: fit-content(30%) 1fr; gap: .35rem 1.2rem }
dt { font-weight: 600 }
dd { margin: 0 }
.pair { display: grid; grid-template-columns: repeat(2, minmax(0, max-content)); gap: .5rem; margin: .8rem 0 }
figure { margin: 0; break-inside: avoid }
img { display: block; max-width: 100%; max-height: 28rem }
figcaption, .note { font-size: 13px; opacity: .75 }
.bad { color: var(--bad) }
"""


def page_bytes(report: Report, samples: Sequence[Sequence[Sample]], name: str) -> bytes:
    """`samples` has a list for each file, and `name` is that of the JSON.

    A report with no checksum of its page is checked by making the page again, so that one must not change.
    """
    return "\n".join(_lines(report, samples, name)).encode("utf-8", "backslashreplace")


def _lines(report: Report, samples: Sequence[Sequence[Sample]], name: str) -> Iterator[str]:
    yield '<!doctype html><html lang="en"><meta charset="utf-8">'
    yield f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    # Seen from a report that lies within it, the input folder is only dots.
    title = f"lumalift report: {report.input}" if report.input.strip("./") else "lumalift report"
    yield f"<title>{_text(title)}</title><style>{_STYLE}</style>"
    yield f"<h1>{_text(title)}</h1>"
    frames = sum(file.frames.written for file in report.files)
    failed = f', <strong class="bad">{len(report.failed)} failed</strong>' if report.failed else ""
    if report.stack:
        yield f"<p>{counted(report.stack.frames.used, 'frame')} stacked into one picture."
    else:
        yield f"<p>{counted(len(report.files), 'file')} enhanced ({counted(frames, 'frame')}){failed}."
    yield f"Written {_text(report.created)}.</p>"
    yield (
        f"<p>To check it, give <code>{_text(name)}</code> to <code>lumalift verify</code>, which runs the "
        "job again and compares the checksums. That shows that the result can be reproduced from the input. "
        "It says nothing of where the input came from, and this report is not signed.</p>"
    )
    if report.failed:
        yield '<h2 class="bad">Failed</h2>'
        yield _list(f"<b>{_text(failure.input)}</b><br>{_text(failure.error)}" for failure in report.failed)
    if len(report.files) > 1:
        yield "<h2>Files</h2>"
        heads = ("Input", "Read", "Written", "Repaired", "Lost", "Warnings")
        yield _table("", heads, (_overview(number, file) for number, file in enumerate(report.files)))
    for number, (file, pairs) in enumerate(zip(report.files, samples, strict=True)):
        yield f'<h2 id="file-{number}">{_text(file.input.path)}</h2>'
        yield from _file(file, pairs, seeks_cuts=not report.stack)
    if report.stack:
        yield f"<h2>Stack</h2>{_stack(report.stack)}"
    yield "<h2>Settings</h2>"
    settings = yaml.safe_dump(report.config, sort_keys=False, default_flow_style=None, allow_unicode=True)
    yield f"<pre>{escape(settings)}</pre>"
    yield _terms(("Picture", _digest(picture)) for picture in report.pictures)
    yield "</html>"


def _text(text: str) -> str:
    """Control and direction characters are spelt out, so that a name cannot pass for another."""
    return escape("".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text))


def _list(items: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{item}</li>' for item in items)}</ul>"


def _terms(pairs: Iterable[tuple[str, str]]) -> str:
    return f"<dl>{''.join(f'<dt>{term}</dt><dd>{detail}</dd>' for term, detail in pairs if detail)}</dl>"


def _table(caption: str, heads: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    head = "".join(f"<th>{cell}</th>" for cell in heads)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return f"<table><caption>{caption}</caption><tr>{head}</tr>{body}</table>"


def _overview(number: int, file: FileReport) -> list[object]:
    faults = file.frames.repaired, file.frames.lost, len(file.warnings)
    return [
        f'<a href="#file-{number}">{_text(file.input.path)}</a>',
        file.frames.read,
        file.frames.written,
        *(f'<b class="bad">{count}</b>' if count else 0 for count in faults),
    ]


def _file(file: FileReport, samples: Sequence[Sample], *, seeks_cuts: bool) -> Iterator[str]:
    assert file.findings
    yield _terms(
        {
            "Input": _digest(file.input),
            "Output": _digest(file.output),
            "Frames": ", ".join(f"{count} {word}" for word, count in file.frames),
            "Enhanced frames": "<br>".join(map(_checksum, file.findings.checksums)),
            "Damage": _some([str(Gap(*gap)) for gap in file.gaps]),
            "Scene cuts": _some([clock_time(cut) for cut in file.findings.cuts]) if seeks_cuts else "",
            "Warnings": "<br>".join(map(_text, file.warnings)),
            "Versions": _text(", ".join(f"{name} {version}" for name, version in file.versions.items())),
            "Processor": _text(str(file.processor or "")),
        }.items()
    )
    for sample in samples:
        when = "" if sample.time is None else f" at {clock_time(sample.time)}"
        yield '<div class="pair">'
        for label, jpeg in ((f"Before{when}", sample.before), (f"After{when}", sample.after)):
            yield f'<figure><img alt="{label}" src="data:image/jpeg;base64,{escape(jpeg)}">'
            yield f"<figcaption>{label}</figcaption></figure>"
        yield "</div>"
    yield _figures(file.findings.figures)


def _stack(stack: Stack) -> str:
    options, frames = stack.options, stack.frames
    held = "the whole picture"
    if options.region:
        units = "pixels" if options.units == "pixels" else "fractions of the picture"
        left, top, width, height = options.region
        held = f"left {left:g}, top {top:g}, width {width:g}, height {height:g}, in {units}"
    aligned = f"with the first frame; moved by up to {stack.largest_shift:.1f} pixels"
    return _terms(
        {
            "Stretch": f"{clock_time(frames.first)} to {clock_time(frames.last)}",
            "Frames used": str(frames.used),
            "Left out": _some([clock_time(time) for time in frames.left_out]) if frames.left_out else "none",
            "Alignment": aligned if options.align else "none",
            "Held still": held if options.align else "",
        }.items()
    )


def _digest(file: Digest) -> str:
    return f"{_text(file.path)}, {file.bytes:,} bytes<br>SHA-256 <code>{_text(file.sha256)}</code>"


def _checksum(checksum: Checksum) -> str:
    piece = ""
    if checksum.bounds:
        start = "the start" if checksum.bounds.start is None else clock_time(checksum.bounds.start)
        piece = f' <span class="note">{counted(checksum.frames, "frame")} from {start}</span>'
    return f"SHA-256 <code>{_text(checksum.sha256)}</code>{piece}"


def _some(times: Sequence[str]) -> str:
    more = f" and {len(times) - _MAX_TIMES_LISTED} more" if len(times) > _MAX_TIMES_LISTED else ""
    return ", ".join(times[:_MAX_TIMES_LISTED]) + more or "none found"


def _figures(figures: Figures) -> str:
    sides = figures.before, figures.after
    rows = (
        [kind.label, *(kind.text(side[key]) if key in side else "n/a" for side in sides)]
        for key, kind in METRICS.items()
        if any(key in side for side in sides)
    )
    caption = f"Means over {figures.frames} frames, one a second" if figures.frames > 1 else "One frame"
    return _table(caption, ("Figure", "Before", "After"), rows)
