"""Enhance one piece, and join them all. A finished piece is its packets and a note beside them."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from lumalift.errors import LumaliftError
from lumalift.pipeline.archive.pieces.cutting import Survey
from lumalift.pipeline.archive.pieces.reading import (
    Fingerprint,
    PieceTally,
    open_piece,
    output_start,
    same_frame,
    span_of,
)
from lumalift.pipeline.archive.reports import facts
from lumalift.pipeline.archive.reports.model import Bounds, FileReport, Findings, FrameCounts, Sample, Stored
from lumalift.pipeline.archive.task import Done, Order
from lumalift.pipeline.jobs.whole_file import whole_file
from lumalift.pipeline.media.read.damage import Damage, Gap
from lumalift.pipeline.media.read.skim import Skim
from lumalift.pipeline.media.write.errors import explaining_write_errors
from lumalift.pipeline.media.write.files import FileSink, output_suffix
from lumalift.pipeline.media.write.pieces import PieceSink, splice
from lumalift.pipeline.media.write.video import MUXERS, VideoSink
from lumalift.pipeline.messages import warner
from lumalift.pipeline.run.chains import build_chain
from lumalift.pipeline.run.runner import Progress, run
from lumalift.stages.chain import Enhanced


class Note(Stored):
    """Only the release that wrote it reads it: the versions are part of a piece's name."""

    bytes: int
    frames: int
    first: Fingerprint | None
    following: Fingerprint | None
    repaired: int
    patched: int
    lost: int
    gaps: list[tuple[float, float]]
    cut_short: bool
    warnings: list[str]
    """The sink's. One pass gives only the first of them, so the join takes those of one piece."""
    stage_warnings: list[str]
    findings: Findings | None
    samples: list[Sample]


def read_note(piece: Path) -> Note | None:
    """None unless the piece is finished."""
    with suppress(OSError, ValueError):
        note = Note.model_validate(json.loads(piece.with_suffix(".json").read_bytes()))
        if note.bytes == piece.stat().st_size:
            return note
    return None


def enhance_piece(
    order: Order, opening: Bounds, bounds: Bounds, expected: int, piece: Path, progress: Progress
) -> int:
    """Returns the number of frames. `opening` is the first piece, which sets the size and format of all."""
    config, warnings, stage_warnings = order.config, list[str](), list[str]()
    audit = None
    if order.samples:
        from lumalift.pipeline.archive.reports.audit import Audit  # it needs OpenCV

        audit = Audit(order.samples, bounds)
    muxer = MUXERS[output_suffix(order.target)]
    try:
        source = open_piece(order.source, config.input, bounds, order.threads)
    except LumaliftError:  # nothing decodes from here on; the join then leaves the file to one pass
        return 0
    with source:
        span, numbers = span_of(bounds), count(1)
        tally = PieceTally(source, span)

        def on_frame(result: Enhanced) -> None:
            if audit:
                audit(result)
            progress(next(numbers), expected)

        head = output_start(order.source, config, opening)
        sink = PieceSink(piece, muxer, head, config.output, warnings.append, order.threads)
        chain = build_chain(config, stage_warnings.append)
        run(source, chain, [sink], span=span, cores=order.threads, on_frame=on_frame)
    note = Note(
        bytes=piece.stat().st_size,
        frames=sink.frames,
        first=tally.first,
        following=span.following and Fingerprint.of(span.following),
        repaired=tally.repaired,
        patched=tally.patched,
        lost=source.damage.lost,
        gaps=list(source.damage.gaps),
        cut_short=source.damage.cut_short,
        warnings=warnings,
        stage_warnings=stage_warnings,
        findings=audit.findings() if audit else None,
        samples=audit.samples() if audit else [],
    )
    with whole_file(piece.with_suffix(".json"), (), overwrite=True) as working:
        working.write_text(note.to_json(), "ascii")
    return note.frames


def join(order: Order, plan: Survey, pieces: Sequence[Path], _: Progress) -> Done | Bounds:
    """The finished file, or else the first piece that does not begin where the one before it ends."""
    notes: list[Note] = []
    for piece, bounds in zip(pieces, plan.pieces, strict=True):
        note = read_note(piece)
        if note is None or (notes and not same_frame(notes[-1].following, note.first)):
            return bounds
        notes.append(note)
    config, warnings, log = order.config, list[str](), warner(order.source)

    def warn(message: str) -> None:
        warnings.append(message)
        log(message)

    head = output_start(order.source, config, plan.pieces[0])
    with (
        Skim(order.source, config.input, warn, side_tracks=True) as skim,
        FileSink(order.target, config.output, overwrite=True, warn=warn) as sink,
        explaining_write_errors(order.target),
    ):
        sink.open(head.format, replace(head.info, tracks=skim.info.tracks))
        assert isinstance(sink.writer, VideoSink)
        splice(pieces, sink.writer, skim)
    of_sink = next((note.warnings for note in notes if note.warnings), [])
    for message in dict.fromkeys([*of_sink, *(each for note in notes for each in note.stage_warnings)]):
        warn(message)
    damage = Damage(order.source)
    for note in notes:
        damage.include(map(Gap._make, note.gaps), note.lost, note.patched, cut_short=note.cut_short)
    if damage.gaps:
        warn(str(damage))

    findings, samples = None, []
    if order.samples:
        from lumalift.pipeline.archive.reports.audit import joined, spread

        findings = joined([note.findings for note in notes if note.findings])
        samples = spread([sample for note in notes for sample in note.samples], order.samples)
    counts = FrameCounts(
        read=sum(note.frames for note in notes),
        written=sink.frames,
        repaired=sum(note.repaired for note in notes),
        lost=damage.lost,
    )
    file = FileReport(
        input=plan.input,
        output=facts.digest(order.target),
        versions=facts.versions(),
        processor=facts.processor(),
        frames=counts,
        gaps=list(damage.gaps),
        warnings=warnings,
        findings=findings,
    )
    return Done(file, samples)
