"""Enhance one piece, and join them all. A finished piece is its packets and a manifest beside them."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from lumalift.errors import LumaliftError
from lumalift.pipeline.archive.pieces.cutting import SplitPlan
from lumalift.pipeline.archive.pieces.reading import (
    Fingerprint,
    PieceCounter,
    open_piece,
    output_start,
    same_frame,
    span_of,
)
from lumalift.pipeline.archive.reports.model import Bounds, Findings, Sample, Stored
from lumalift.pipeline.archive.task import FileTask, TaskResult
from lumalift.pipeline.jobs.result import FileResult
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


class PieceManifest(Stored):
    """What a finished piece holds. Only the release that wrote it reads it, as versions name a piece."""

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


def read_manifest(piece: Path) -> PieceManifest | None:
    """A piece's manifest; None unless the piece is finished."""
    with suppress(OSError, ValueError):
        manifest = PieceManifest.model_validate(json.loads(piece.with_suffix(".json").read_bytes()))
        if manifest.bytes == piece.stat().st_size:
            return manifest
    return None


def enhance_piece(
    task: FileTask, opening: Bounds, bounds: Bounds, expected: int, piece: Path, progress: Progress
) -> None:
    """A task that writes one piece. `opening` is the first piece, which sets the size and format of all."""
    config, warnings, stage_warnings = task.config, list[str](), list[str]()
    audit = task.audit(bounds)
    muxer = MUXERS[output_suffix(task.target)]
    try:
        source = open_piece(task.source, config.input, bounds, task.threads)
    except LumaliftError:  # nothing decodes from here on; the join then leaves the file to one pass
        return
    with source:
        span, numbers = span_of(bounds), count(1)
        counter = PieceCounter(source, span)

        def on_frame(result: Enhanced) -> None:
            if audit:
                audit(result)
            progress(next(numbers), expected)

        head = output_start(task.source, config, opening)
        sink = PieceSink(piece, muxer, head, config.output, warnings.append, task.threads)
        chain = build_chain(config, stage_warnings.append)
        run(source, chain, [sink], span=span, cores=task.threads, on_frame=on_frame)
    manifest = PieceManifest(
        bytes=piece.stat().st_size,
        frames=sink.frames,
        first=counter.first,
        following=span.following and Fingerprint.of(span.following),
        repaired=counter.repaired,
        patched=counter.patched,
        lost=source.damage.lost,
        gaps=list(source.damage.gaps),
        cut_short=source.damage.cut_short,
        warnings=warnings,
        stage_warnings=stage_warnings,
        findings=audit.findings() if audit else None,
        samples=audit.samples() if audit else [],
    )
    with whole_file(piece.with_suffix(".json"), (), overwrite=True) as working:
        working.write_text(manifest.to_json(), "ascii")


def join(task: FileTask, plan: SplitPlan, pieces: Sequence[Path], _: Progress) -> TaskResult | Bounds:
    """A task that joins the pieces, or else returns the first that does not begin where the last ended."""
    manifests: list[PieceManifest] = []
    for piece, bounds in zip(pieces, plan.pieces, strict=True):
        manifest = read_manifest(piece)
        if manifest is None or (manifests and not same_frame(manifests[-1].following, manifest.first)):
            return bounds
        manifests.append(manifest)
    config, warnings, log = task.config, list[str](), warner(task.source)

    def warn(message: str) -> None:
        warnings.append(message)
        log(message)

    head = output_start(task.source, config, plan.pieces[0])
    with (
        Skim(task.source, config.input, warn, side_tracks=True) as skim,
        FileSink(task.target, config.output, originals=skim.files, overwrite=True, warn=warn) as sink,
        explaining_write_errors(task.target),
    ):
        sink.open(head.format, replace(head.info, tracks=skim.info.tracks))
        assert isinstance(sink.writer, VideoSink)
        splice(pieces, sink.writer, skim)
    of_sink = next((manifest.warnings for manifest in manifests if manifest.warnings), [])
    for message in dict.fromkeys(
        [*of_sink, *(each for manifest in manifests for each in manifest.stage_warnings)]
    ):
        warn(message)
    damage = Damage(task.source)
    for manifest in manifests:
        damage.include(
            map(Gap._make, manifest.gaps), manifest.lost, manifest.patched, cut_short=manifest.cut_short
        )
    if damage.gaps:
        warn(str(damage))

    findings, samples = None, []
    if task.samples:
        from lumalift.pipeline.archive.reports.audit import joined, spread

        findings = joined([manifest.findings for manifest in manifests if manifest.findings])
        samples = spread([sample for manifest in manifests for sample in manifest.samples], task.samples)
    job = FileResult(
        source=task.source,
        target=task.target,
        frames_read=sum(manifest.frames for manifest in manifests),
        frames_written=sink.frames,
        frames_repaired=sum(manifest.repaired for manifest in manifests),
        frames_lost=damage.lost,
        gaps=tuple(damage.gaps),
        warnings=tuple(warnings),
        seconds=0,  # a report holds no timings
    )
    return TaskResult.of(job, plan.input, findings, samples)
