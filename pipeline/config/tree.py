"""Settings as they were written: a tree whose every value remembers where it came from."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from lumalift.errors import ConfigError
from lumalift.pipeline.redact import redact

MAX_DEPTH = 20
MAX_VALUES = 100_000


@dataclass(frozen=True, slots=True)
class Place:
    """Where a value was given: a file and a line, or a flag. Data from Python has no place."""

    source: str = ""
    line: int | None = None
    folder: str = ""
    """What the names of pictures are relative to."""
    is_flag: bool = False
    """Whether `source` is a flag or a keyword argument, which stands for the key."""

    def error(self, problem: str) -> ConfigError:
        where = self.source if self.line is None else f"{self.source}, line {self.line}"
        return ConfigError(f"{redact(where)}: {redact(problem)}".removeprefix(": "))


@dataclass(frozen=True, slots=True)
class Node:
    """A value and its place."""

    value: object
    """A dict of nodes by name, a list of nodes, or a single value."""
    place: Place
    typed: str | None = None
    """The text of a list that was typed without brackets, since 0,8 may be one number."""

    def children(self) -> Iterable["Node"]:
        if isinstance(self.value, dict):
            return self.value.values()
        return self.value if isinstance(self.value, list) else ()

    def plain(self) -> object:
        if isinstance(self.value, dict):
            return {key: child.plain() for key, child in self.value.items()}
        if isinstance(self.value, list):
            return [child.plain() for child in self.value]
        return self.value


class Budget:
    """The limits on a tree's size. They stop a runaway, such as aliases of aliases, as it is built."""

    def __init__(self) -> None:
        self._left = MAX_VALUES

    def spend(self, depth: int, place: Place) -> None:
        self._left -= 1
        if depth > MAX_DEPTH:
            raise place.error(f"nested more than {MAX_DEPTH} deep; check the brackets and the indentation")
        if self._left < 0:
            raise place.error(f"more than {MAX_VALUES:,} values, with aliases counted in full; use fewer")


def from_data(data: object, place: Place) -> Node:
    """The tree of a Python value. A `Node` within it keeps its own place."""
    budget = Budget()

    def build(value: object, depth: int) -> Node:
        budget.spend(depth, place)
        if isinstance(value, Node):
            return value
        if hasattr(value, "tolist"):  # NumPy arrays and numbers
            value = value.tolist()
        if isinstance(value, Mapping):
            return Node({str(key): build(child, depth + 1) for key, child in value.items()}, place)
        if isinstance(value, list | tuple):
            return Node([build(child, depth + 1) for child in value], place)
        return Node(os.fspath(value) if isinstance(value, os.PathLike) else value, place)

    return build(data, 0)


def may_hide_a_shape(base: Node, top: Node) -> bool:
    """Whether `overlay` would replace anything but one single value with another."""
    if isinstance(base.value, dict) and isinstance(top.value, dict):
        below = base.value
        return any(may_hide_a_shape(below[key], child) for key, child in top.value.items() if key in below)
    return any(isinstance(node.value, dict | list) for node in (base, top))


def overlay(base: Node, top: Node) -> Node:
    """Mappings merge key by key; any other value in `top` replaces the one below."""
    if not (isinstance(base.value, dict) and isinstance(top.value, dict)):
        return top
    merged = dict(base.value)
    for key, child in top.value.items():
        merged[key] = overlay(merged[key], child) if key in merged else child
    return Node(merged, top.place)
