"""Writes docs/parameters.md and configs/schema.json from the parameter models.

Run it after changing a stage, a setting or the list of presets. With --check it only names stale files.
"""

import argparse
import json
import re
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

Every key that a [config](configuration.md) can hold, with its values in brackets and its default in bold.
`scripts/write_reference.py` writes this page from the code."""
SHORTER = {
    r"^a mapping of .*": "",  # its keys have a section of their own
    r", each a mapping of .*": "",
    r"^(a number, or )?text$": "",
    r"a number (from |of )?(?=[-\da])": "",
    r"a whole number (from |of )?": "integer ",
    r"one of |a (?=list)": "",
    r"true or false": "true, false",
}
"""Error messages spell a setting's values out. A list of many settings reads better without that."""


def entry(setting: Setting) -> str:
    values = setting.allowed
    for pattern, replacement in SHORTER.items():
        values = re.sub(pattern, replacement, values)
    default = f"**{setting.default}**" if setting.default else "required" if setting.required else ""
    if setting.default in values.split(", "):
        values, default = ", ".join(default if v == setting.default else v for v in values.split(", ")), ""
    facts = "; ".join(filter(None, (values, default)))
    return f"- `{setting.name}`{f' ({facts})' if facts else ''}: {setting.description}"


def listing(settings: Iterable[Setting]) -> str:
    return "\n".join(map(entry, settings))


def models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for member in get_args(annotation):
        yield from models_in(member)


def nested_sections(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    """A list for each mapping inside `model`; keys that take the same mapping share one."""
    keys: dict[type[BaseModel], list[str]] = {}
    for name, field in model.model_fields.items():
        for inner in models_in(field.annotation):
            keys.setdefault(inner, []).append(prefix + name)
    for inner, names in keys.items():
        yield "### " + ", ".join(f"`{name}`" for name in names)
        yield listing(settings_of(inner))
        yield from nested_sections(inner, f"{names[0]}.")


def stage_sections() -> Iterator[str]:
    """What several stages share is listed once, before them."""
    common = settings_of(Params)
    shared = [setting for setting in settings_of(HistogramParams) if setting not in common]
    stages = {name: (kind.doc, settings_of(kind.params)) for name, kind in sorted(stage_types().items())}
    yield from ("## Stages", "Every stage takes these:", listing(common), "Some also take these:")
    takers = ([f"`{name}`" for name, (_, own) in stages.items() if setting in own] for setting in shared)
    yield "\n".join(f"{entry(s)} For {', '.join(names)}." for s, names in zip(shared, takers, strict=True))
    for name, (doc, settings) in stages.items():
        yield from (f"### `{name}`", " ".join(doc.split()))
        if own := [setting for setting in settings if setting not in common + shared]:
            yield listing(own)


def parameter_page() -> str:
    top_level = ["## Top level", listing(settings_of(WrittenConfig)), *nested_sections(WrittenConfig)]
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
