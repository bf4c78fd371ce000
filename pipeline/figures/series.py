"""One input's figures, frame by frame, and their forms as JSON and CSV."""

import csv
import json
import math
from array import array
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TextIO

from lumalift.pipeline.figures.kinds import KINDS

JSON_VERSION = 1
_DECIMALS = 6


class Summary(NamedTuple):
    mean: float
    min: float
    max: float


class Series:
    """NaN stands for a figure that is not defined, and for the time of a still."""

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


def measured_keys(series: Sequence[Series]) -> list[str]:
    return [key for key in KINDS if any(key in each.values for each in series)]


def _number(value: float) -> float | None:
    return None if math.isnan(value) else round(value, _DECIMALS)


def write_json(series: Sequence[Series], file: TextIO) -> None:
    document: dict[str, object] = {"version": JSON_VERSION}
    for each in series:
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


def write_csv(series: Sequence[Series], file: TextIO) -> None:
    """Always the same columns, and no file names, which a spreadsheet could take for formulas."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["input", "frame", "time", *KINDS])
    for frame in range(len(series[0].times)):
        for each in series:
            figures = (_number(each.values[key][frame]) if key in each.values else None for key in KINDS)
            writer.writerow([each.role, frame, _number(each.times[frame]), *figures])
