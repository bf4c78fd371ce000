"""Writes docs/parameters.md and configs/schema.json from the parameter models.

Run it after changing a stage, a setting or the list of presets. With --check it only names stale files.
"""

import argparse
import json
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import get_args

from pydantic import BaseModel

from lumalift.pipeline.config.describe import Setting, settings_of
from lumalift.pipeline.config.model import WrittenConfig
from lumalift.pipeline.config.schema import config_schema
from lumalift.stages.catalog import stage_types
from lumalift.stages.params import HistogramParams, Params

ROOT = Path(__file__).resolve().parents[1]
INTRODUCTION = """\
# Parameters

Every key that a [config](configuration.md) can hold.
`scripts/write_reference.py` writes this page from the code."""


def table(settings: Iterable[Setting]) -> str:
    rows = [("Key", "Values", "Default", "Meaning"), ("---",) * 4]
    for setting in settings:
        default = f"`{setting.default}`" if setting.default else "required" if setting.required else ""
        rows.append((f"`{setting.name}`", setting.allowed, default, setting.description))
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in rows)


def models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for member in get_args(annotation):
        yield from models_in(member)


def nested_sections(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    """A table for each mapping inside `model`; keys that take the same mapping share one."""
    keys: dict[type[BaseModel], list[str]] = {}
    for name, field in model.model_fields.items():
        for inner in models_in(field.annotation):
            keys.setdefault(inner, []).append(prefix + name)
    for inner, names in keys.items():
        yield "### " + ", ".join(f"`{name}`" for name in names)
        yield table(settings_of(inner))
        yield from nested_sections(inner, f"{names[0]}.")


def stage_sections() -> Iterator[str]:
    common = settings_of(Params)
    histogram = [setting for setting in settings_of(HistogramParams) if setting not in common]
    yield from ("## Stages", "Every stage takes these:", table(common))
    yield from ("Global histogram methods also take:", table(histogram))
    for name, entry in sorted(stage_types().items()):
        settings = settings_of(entry.params)
        yield from (f"### `{name}`", entry.doc)
        if own := [setting for setting in settings if setting not in common + histogram]:
            yield table(own)
        if shared := [f"`{setting.name}`" for setting in settings if setting in histogram]:
            yield f"As a global histogram method, it takes {', '.join(shared)}."


def parameter_page() -> str:
    top_level = ["## Top level", table(settings_of(WrittenConfig)), *nested_sections(WrittenConfig)]
    return "\n\n".join([INTRODUCTION, *top_level, *stage_sections()]) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    check = parser.parse_args().check
    files = {
        ROOT / "docs/parameters.md": parameter_page(),
        ROOT / "configs/schema.json": json.dumps(config_schema(), indent=1) + "\n",
    }
    for path, text in files.items():
        if not check:
            path.write_text(text, encoding="utf-8", newline="\n")
        elif not path.exists() or path.read_text(encoding="utf-8") != text:
            sys.exit(f"{path.relative_to(ROOT)} is stale; run: python scripts/write_reference.py")


if __name__ == "__main__":
    main()
