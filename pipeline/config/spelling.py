"""Rewrites a tree the one way the models expect: names in any case, `-` for `_`, numbers as text."""

import re
from collections.abc import Iterable, Iterator
from enum import Enum
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from lumalift import values
from lumalift.pipeline.config.messages import quote, repeated, unknown
from lumalift.pipeline.config.tree import Node, Place
from lumalift.stages.catalog import BUILT_IN_PREFIX, built_in_types, name_of_built_in, stage_types
from lumalift.stages.chain import StageSpec
from lumalift.stages.params import Picture

INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
DECIMAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_LARGEST_SHARE = 10
TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def fold(name: object) -> str:
    """A name's normal form, which is equal for all its spellings."""
    return re.sub(r"[-_ ]", "", str(name)).lower().replace("colour", "color")


def find_name(kind: str, given: object, names: Iterable[str], place: Place, inside: str = "") -> str:
    known = list(names)
    for name in known:
        if isinstance(given, str) and fold(name) == fold(given):
            return name
    raise place.error(unknown(kind, given, known, inside))


def respell(node: Node, annotation: object, path: str = "") -> Node:
    """The node as `annotation` expects it. What cannot be made to fit is left for validation to explain."""
    kinds = list(_alternatives(annotation))
    if StageSpec in kinds:
        return _stage(node)
    model = next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), None)
    sequence = next((kind for kind in kinds if get_origin(kind) in (tuple, list)), None)
    if node.typed and float in kinds and not sequence:
        node = Node(node.typed, node.place)
    if (
        sequence
        and isinstance(node.value, str)
        and str not in kinds
        and (parts := values.numbers(node.value))
    ):
        node = Node([Node(part, node.place) for part in parts], node.place)
    if model and isinstance(node.value, dict):
        return _mapping(node, model, path)
    if model and isinstance(node.value, str) and "path" in model.model_fields:
        return _mapping(Node({"path": node}, node.place), model, path)
    if sequence and isinstance(node.value, list):
        items = [respell(item, _item_type(sequence, at), path) for at, item in enumerate(node.value)]
        return Node(items, node.place)
    if isinstance(node.value, bool) and bool not in kinds:
        return Node(_scalar(str(node.value).lower(), kinds, node.place), node.place)
    if isinstance(node.value, str):
        return Node(_scalar(node.value, kinds, node.place), node.place)
    return node


def _alternatives(annotation: object) -> Iterator[Any]:
    if get_origin(annotation) is Annotated:
        yield from _alternatives(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for member in get_args(annotation):
            yield from _alternatives(member)
    else:
        yield annotation


def _is_share(field: FieldInfo) -> bool:
    """Whether a percentage makes sense for it, as for a strength or a gain, and not for a level or a time."""
    bounds = (getattr(rule, "le", None) for rule in field.metadata)
    return field.annotation is float and any(bound and bound <= _LARGEST_SHARE for bound in bounds)


def _item_type(sequence: object, index: int) -> object:
    members = [member for member in get_args(sequence) if member is not Ellipsis]
    return members[min(index, len(members) - 1)]


def _mapping(node: Node, model: type[BaseModel], path: str) -> Node:
    assert isinstance(node.value, dict)
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    seen: dict[str, Place] = {}
    spelled: dict[str, Node] = {}
    for key, child in node.value.items():
        name = find_name("key", key, fields, child.place, path)
        if name in seen:
            raise child.place.error(repeated(name, seen[name]))
        seen[name] = child.place
        # A section whose lines are all commented out is as good as absent.
        if child.value is None and isinstance(fields[name].get_default(call_default_factory=True), BaseModel):
            continue
        if _is_share(fields[name]) and isinstance(child.value, str) and child.value.endswith("%"):
            share = values.share(child.value)
            child = child if share is None else Node(share, child.place)
        spelled[name] = respell(child, fields[name].annotation, f"{path}.{name}".lstrip("."))
    return Node(spelled, node.place)


def _stage(node: Node) -> Node:
    """Every way to write a stage becomes `{name: {parameters}}`."""
    entries = {node.value: Node(None, node.place)} if isinstance(node.value, str) else node.value
    if not isinstance(entries, dict) or not entries:
        raise node.place.error(f"a stage is a name, or `name: {{key: value}}`, not {quote(node.value)}")
    (given, params), *others = entries.items()
    name = _stage_name(given, params.place)
    if others:
        key, child = others[0]
        raise child.place.error(
            f"{quote(key)} stands beside '{name}'; indent it further if it is a parameter, "
            "or start it with `- ` if it is a stage"
        )
    if params.value is None:
        params = Node({}, params.place)
    model = stage_types()[name].params
    if not isinstance(params.value, dict):
        raise params.place.error(
            f"{name} takes `key: value` pairs, not {quote(params.value)}. "
            f"Its keys are: {', '.join(model.model_fields)}"
        )
    return Node({name: _mapping(params, model, name)}, node.place)


def _stage_name(given: object, place: Place) -> str:
    if isinstance(given, str) and fold(given).startswith(BUILT_IN_PREFIX):
        return name_of_built_in(find_name("stage", given.partition(".")[2], sorted(built_in_types()), place))
    return find_name("stage", given, sorted(stage_types()), place)


def _scalar(text: str, kinds: list[Any], place: Place) -> object:
    for kind in kinds:
        for choice in _choices(kind):
            if fold(choice) == fold(text) if isinstance(choice, str) else choice == _number(text):
                return choice
    if Picture in kinds:
        return str(Path(place.folder, text).absolute())
    if bool in kinds and fold(text) in TRUTHS:
        return TRUTHS[fold(text)]
    if fold(text) in TRUTHS and any("off" in _choices(kind) for kind in kinds):
        return "on" if TRUTHS[fold(text)] else "off"
    if str in kinds or Path in kinds:
        return text
    if float in kinds and "," in text and (decimal := values.number(text)) is not None:
        return decimal
    return _number(text)


def _choices(kind: object) -> Iterable[object]:
    if isinstance(kind, type) and issubclass(kind, Enum):
        return [member.value for member in kind]
    return get_args(kind) if get_origin(kind) is Literal else ()


def _number(text: str) -> object:
    if INTEGER.fullmatch(text.strip()):
        return int(text)
    return float(text) if DECIMAL.fullmatch(text.strip()) else text
