"""What `measure` found, and its forms as JSON and CSV."""

import csv
import json
import math
from array import array
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TextIO

from lumalift.pipeline.figures.kinds import METRICS

JSON_VERSION = 1
_DECIMALS = 6


class Summary(NamedTuple):
    mean: float
    min: float
    max: float


class Measurements:
    """One input's metrics, frame by frame. NaN stands for one that is not defined, and for a photo's time."""

    def __init__(self, role: str, name: str) -> None:
        self.role, self.name = role, name
        self.times = array("d")
        self.values: dict[str, array[float]] = defaultdict(lambda: array("d"))

    def add(self, time: float | None, figures: Mapping[str, float]) -> None:
        self.times.append(math.nan if time is None else time)
        for key, value in figures.items():
            self.values[key].append(value)

    def summary(self, key: str) -> Summary:
        defined = [value for value in self.values[key] if not math.isnan(value)] or [math.nan]
        return Summary(math.fsum(defined) / len(defined), min(defined), max(defined))


def measured_keys(measured: Sequence[Measurements]) -> list[str]:
    return [key for key in METRICS if any(key in each.values for each in measured)]


def _number(value: float) -> float | None:
    return None if math.isnan(value) else round(value, _DECIMALS)


def write_json(measured: Sequence[Measurements], file: TextIO) -> None:
    document: dict[str, object] = {"version": JSON_VERSION}
    for each in measured:
        keys = measured_keys([each])
        columns = {"time": each.times} | {key: each.values[key] for key in keys}
        document[each.role] = {
            "name": each.name,
            "frames": len(each.times),
            "summary": {
                key: dict(zip(Summary._fields, map(_number, each.summary(key)), strict=True)) for key in keys
            },
            "per_frame": {key: list(map(_number, column)) for key, column in columns.items()},
        }
    print(json.dumps(document), file=file)


def write_csv(measured: Sequence[Measurements], file: TextIO) -> None:
    """A row for each frame and input. It has no file names, which a spreadsheet could take for formulas."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["input", "frame", "time", *METRICS])
    for frame in range(len(measured[0].times)):
        for each in measured:
            figures = (_number(each.values[key][frame]) if key in each.values else None for key in METRICS)
            writer.writerow([each.role, frame, _number(each.times[frame]), *figures])
