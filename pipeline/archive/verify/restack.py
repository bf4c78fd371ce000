"""Make a reported stack again, and compare it with the report and with the output's pixels."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from lumalift.pipeline.archive.reports.model import FileReport, Stack
from lumalift.pipeline.archive.reports.stack import audited_stack
from lumalift.pipeline.archive.verify.rerun import Difference
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.pixels import all_planes
from lumalift.pipeline.media.read.files import open_source
from lumalift.pipeline.media.write.pictures import STILL_FORMATS
from lumalift.pipeline.messages import ignore
from lumalift.pipeline.run.runner import Progress

_SHIFT_TOLERANCE = 0.05
"""Pixels. The shift is a rounded float."""
_SUSPECTS = "stacking computes in floats, so another processor or other versions may be the cause"


@dataclass(frozen=True)
class Restack:
    """A task that stacks again. Without `decodes`, the output is not looked at."""

    source: Path
    target: Path
    config: Config
    file: FileReport
    stack: Stack
    decodes: bool

    def __call__(self, progress: Progress) -> Difference | None:
        suffix = Path(self.file.output.path).suffix.lower()
        with TemporaryDirectory(prefix="lumalift-") as folder:
            fresh = Path(folder, f"stack{suffix}")
            done, stack = audited_stack(
                str(self.source), fresh, self.config, self.stack.options, warn=ignore, progress=progress
            )
            unlike = _unlikeness(self.target, fresh) if self.decodes else None
        assert done.file.findings
        assert self.file.findings
        if done.file.findings.checksums != self.file.findings.checksums:
            how_far = f" (the output {unlike})" if unlike else ""
            return Difference(f"the stack comes out differently{how_far}; {_SUSPECTS}", in_frames=True)
        if unlike:
            # Another version of the encoder may lose other detail.
            is_lossy = STILL_FORMATS[suffix] == "jpeg"
            return Difference(f"the output does not hold the stack: it {unlike}", in_frames=is_lossy)
        if (stack.frames, done.file.frames.read) != (self.stack.frames, self.file.frames.read) or abs(
            stack.largest_shift - self.stack.largest_shift
        ) > _SHIFT_TOLERANCE:
            return Difference("the report misstates which frames were stacked, or how far they moved")
        return None


def _unlikeness(output: Path, fresh: Path) -> str | None:
    """How the output's decoded pixels differ from those of the picture just made; None if all are equal."""
    with (
        open_source(output, InputSettings(), warn=ignore) as one,
        open_source(fresh, InputSettings(), warn=ignore) as other,
    ):
        found, wanted = one.first, other.first
        if not found.photo or found.format != wanted.format:
            return "is a picture of another size or kind"
        pairs = zip(all_planes(found), all_planes(wanted), strict=True)
        worst = max(int(np.abs(np.subtract(*pair, dtype=np.int32)).max()) for pair in pairs)
    return f"is off by up to {255 * worst / wanted.scale.top:.3g} of 255 levels" if worst else None
