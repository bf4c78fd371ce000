"""How messages name a setting: as an argument, a flag or a key, whichever their reader can use.

A process has one front end, which calls `use_wording` as it starts. Where none does, the reader is a Python
program's author.
"""

import json
from collections.abc import Callable

from lumalift.pipeline import flags

Value = str | int | None
Wording = Callable[[str, Value], str]

_FLAGS = {flag.key: flag.names.split()[-1].split("/")[0] for flag in flags.ALL} | {
    "target": "-o",
    "overwrite": "--overwrite",
    "region": "--region",
    "virtual_camera": "--virtual-camera",
    "host": "--host",
    "port": "--port",
}
_ARGUMENTS = {flag.key for flag in flags.SPAN + flags.ENCODING + flags.JPEG}
"""The keys within a section of the config that `enhance_file` takes as arguments."""
_SERVE_NAMES = {"host": "`listen`", "port": "`listen`", "config": "the camera's own entry"}
_PAGE_NAMES = {"input.start": "the start mark", "input.end": "the end mark", "region": "the part to stack"}


def setting(key: str, value: Value = None) -> str:
    """A config's key, such as `output.codec`, or a job's option, such as `overwrite`, in a message."""
    return _wording(key, value)


def wording_in_use() -> Wording:
    """To hand to a child process."""
    return _wording


def use_wording(wording: Wording) -> None:
    global _wording
    _wording = wording


def for_python(key: str, value: Value) -> str:
    section, _, name = key.rpartition(".")
    if section and key not in _ARGUMENTS:
        return f"the config's {key}" if value is None else f"config={json.dumps({section: {name: value}})}"
    if value is None:
        return f"{name}="
    return f'{name}="{value}"' if isinstance(value, str) else f"{name}={value}"


def for_command_line(key: str, value: Value) -> str:
    return _FLAGS[key] if value is None or value is True else f"{_FLAGS[key]} {value}"


def for_serve(key: str, value: Value) -> str:
    """As in cameras.yaml."""
    section, _, name = key.rpartition(".")
    if section and value is not None:
        return f"`{section}: {{{name}: {value}}}`"
    return _SERVE_NAMES.get(key, f"`{key}`")


def for_preview(key: str, value: Value) -> str:
    """A control of the page, or else a flag of `lumalift preview`, or else a key of its config."""
    if key in _PAGE_NAMES:
        return _PAGE_NAMES[key]
    if "." in key and all(key != flag.key for flag in flags.PREVIEW):
        return f"the config's {key}"
    return for_command_line(key, value)


_wording: Wording = for_python
