"""The report as it is stored. Every later release must read what these models write."""

import json
from pathlib import Path
from typing import Annotated, Any, Final, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from lumalift.errors import LumaliftError
from lumalift.stages.regions import Rect

FORMAT: Final = "lumalift-report"
VERSION, STACK_VERSION = 1, 2
"""A report has the lowest version that can hold it, so that as many releases as possible read it.

A reader of version 1 would pass over `stack`, and run the job again as if it were `enhance`.
"""
CHECKPOINT_FRAMES = 250

Time = Annotated[float, Field(ge=-1e10, le=1e10)]
Count = Annotated[int, Field(ge=0, lt=1 << 63)]


class Stored(BaseModel):
    """The base of all that is kept as JSON. Keys that a later release adds are passed over."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    def to_json(self) -> str:
        """In ASCII, which also holds file names that are not valid Unicode."""
        return json.dumps(self.model_dump(), indent=1) + "\n"


class Digest(Stored):
    """The size and checksum of a file, or of numbered pictures one after another."""

    path: str
    bytes: Count
    sha256: str


class Keyframe(Stored):
    """The keyframe at which a piece's decoding began."""

    time: Time
    stamp: Time | None
    position: Count


class Bounds(Stored):
    """The part of a video that one piece of a split job covers. None is the job's own start or end."""

    keyframe: Keyframe | None = None
    warm_up: Time | None = None
    start: Time | None = None
    end: Time | None = None


class Checksum(Stored):
    """The hash of one pass's enhanced frames: their planes, row by row, as they left the stages."""

    bounds: Bounds | None = None
    """None if the job was not split."""
    frames: Count
    sha256: str
    checkpoints: list[tuple[Time, str]]
    """After every CHECKPOINT_FRAMES frames, the time and the start of the checksum so far."""


class FrameCounts(Stored):
    """What became of a file's frames."""

    read: Count
    written: Count
    repaired: Count
    lost: Count


class Figures(Stored):
    """Means over a sample of the frames."""

    frames: Count
    before: dict[str, float]
    after: dict[str, float]


class Findings(Stored):
    """What was seen of the frames."""

    checksums: list[Checksum] = Field(min_length=1)
    cuts: list[Time]
    figures: Figures


class CpuInfo(Stored):
    """The processor's features and the kernels in use, which decide what machine code runs."""

    features: list[str]
    """Those for which NumPy has code of its own, and uses it."""
    kernels: str

    def __str__(self) -> str:
        return f"{' '.join(self.features) or 'no vector features'} with the {self.kernels} kernels"


class FileReport(Stored):
    """What a job did with one file."""

    input: Digest
    output: Digest
    versions: dict[str, str]
    processor: CpuInfo | None = None
    """None in the first release's reports and records."""
    frames: FrameCounts
    gaps: list[tuple[Time, Time]]
    warnings: list[str]
    findings: Findings | None
    """Never None in a report, but a job without one keeps the rest in its records."""

    def renamed(self, source: str, target: str) -> "FileReport":
        paths = {"input": (self.input, source), "output": (self.output, target)}
        return self.model_copy(
            update={key: file.model_copy(update={"path": path}) for key, (file, path) in paths.items()}
        )


class Failure(Stored):
    """An input that gave no output, and why."""

    input: str
    error: str


class StackOptions(Stored):
    """What `lumalift stack` was asked for, besides its config."""

    region: Rect | None
    units: Literal["pixels", "fraction"]
    align: bool
    deep: bool


class StackFrames(Stored):
    """The stretch that a stack read, in seconds, and what it took from it."""

    first: Time
    last: Time
    used: Count
    left_out: list[Time]


class Stack(Stored):
    """How many frames became one picture."""

    options: StackOptions
    frames: StackFrames
    largest_shift: float
    """In pixels."""


class Report(Stored):
    """A whole job. Paths are relative to the report's folder, with forward slashes."""

    format: Literal["lumalift-report"] = FORMAT
    version: int = VERSION
    created: str
    input: str
    output: str
    config: dict[str, Any]
    pictures: list[Digest]
    """Masks and reference pictures that the config names."""
    files: list[FileReport]
    failed: list[Failure]
    stack: Stack | None = None
    """None if the job was `enhance`."""
    page_sha256: str | None = None
    """Of the HTML page. None in the first release's reports."""


class Sample(Stored):
    """A frame before and after, for the page: JPEG in base 64."""

    time: Time | None
    before: str
    after: str


def read_report(path: Path) -> Report:
    try:
        data = json.loads(path.read_bytes())
    except OSError as error:
        raise LumaliftError(f"cannot read {path}: {error.strerror}; check the name") from error
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise LumaliftError(f"{path} is not a lumalift report, or is damaged; name the .json of --report")
    if isinstance(version := data.get("version"), int) and version > STACK_VERSION:
        raise LumaliftError(f"{path} is a version {version} report, newer than this lumalift; upgrade it")
    try:
        report = Report.model_validate(data)
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"]))
        raise LumaliftError(f"{path} is damaged at {place}; use another copy of the report") from None
    if (report.version == STACK_VERSION) != (report.stack is not None):
        raise LumaliftError(f"{path} is damaged at stack; use another copy of the report")
    return report
