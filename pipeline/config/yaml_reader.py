"""YAML to a tree. Values stay text until their type is known, so `010`, `1:30` and `off` keep their sense."""

import codecs
import json
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import yaml

from lumalift.pipeline.config.messages import repeated
from lumalift.pipeline.config.tree import Budget, Node, Place

MAX_BYTES = 1 << 20
NULLS = {"", "~", "null", "Null", "NULL"}
PLAIN_TAGS = {"str", "int", "float", "bool", "seq", "map"}
UNDECODABLE = "\ufffd"
# Where text pasted from a web page has no-break spaces that stand for plain ones.
SPACING = re.compile(r"^[- \xa0]+|:[ \xa0]+|\xa0(?=#|\r?$)", re.MULTILINE)
# UTF-32's little-endian mark starts with UTF-16's, so it goes first.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_file(path: Path) -> Node:
    place = Place(str(path), folder=str(path.absolute().parent))
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise place.error(f"cannot read this config ({reason}); give the path of a YAML file") from None
    if len(data) > MAX_BYTES:
        raise place.error(f"a config may be at most {MAX_BYTES >> 20} MiB; is this the right file?")
    return read_text(_decode(data), replace(place, line=1))


def _decode(data: bytes) -> str:
    """The file's text. Bytes of a legacy code page become UNDECODABLE, which does no harm in a comment."""
    unmarked = {0: "utf-16-be", 1: "utf-16-le"}.get(data[:2].find(0), "utf-8")
    encoding = next((name for mark, name in BYTE_ORDER_MARKS if data.startswith(mark)), unmarked)
    text = data.decode(encoding, errors="replace").lstrip("\ufeff")
    return SPACING.sub(lambda spacing: spacing[0].replace("\xa0", " "), text)


def read_text(text: str, place: Place) -> Node:
    """Parse YAML. Lines are counted only if `place` has one."""
    try:
        return _Builder(yaml.parse(_without_json_tabs(text), yaml.SafeLoader), place).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, place) from None
    except yaml.reader.ReaderError as error:
        place = _on_line(place, text.count("\n", 0, error.position))
        raise place.error("this holds a control character; check that the file is plain-text YAML") from None
    except (ValueError, OverflowError):  # PyYAML does not check the range of "\U" escapes
        raise place.error(
            "not valid YAML: a bad escape; put text with a backslash in 'single quotes'"
        ) from None


def _without_json_tabs(text: str) -> str:
    """JSON is YAML, but PyYAML refuses the tabs that editors indent it with."""
    if "\t" not in text:
        return text
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        return text
    return text.replace("\t", " ")


def _on_line(place: Place, index: int) -> Place:
    return place if place.line is None else replace(place, line=index + 1)


def _syntax_error(error: yaml.MarkedYAMLError, place: Place) -> Exception:
    # The error's own text is not used: it quotes the line, which may hold a password.
    problem, context = error.problem or "", error.context or ""
    unclosed = "flow" in context or "quoted" in context or "simple key" in context
    mark = (unclosed and error.context_mark) or error.problem_mark
    if "'\\t'" in problem:
        advice = "a tab; use spaces instead"
    elif "'`'" in problem:
        advice = "a backtick; remove any ``` lines that were copied with the config"
    elif "escape" in problem:
        advice = "a backslash in double quotes; put a Windows path in 'single quotes'"
    elif "quoted" in context:
        advice = "a quote is not closed"
    elif "flow" in context:
        advice = "check the commas and closing brackets, and quote any text that holds { } [ ] , or ?"
    else:
        advice = "check the indentation, put a space after each colon, and quote text with special characters"
    return _on_line(place, mark.line if mark else 0).error(f"not valid YAML: {advice}")


class _Builder:
    """Builds a tree from the parser's events, so that limits apply before an alias can run away."""

    def __init__(self, events: Iterator[yaml.Event], place: Place) -> None:
        self._events = events
        self._place = place
        self._anchors: dict[str | None, Node] = {}
        self._budget = Budget()

    def document(self) -> Node:
        found = Node(None, self._place)
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (node := self._node(event, 0)).value is not None:
                if found.value is not None:
                    raise node.place.error("a second YAML document starts here; remove the `---` above it")
                found = node
        return found

    def _node(self, event: yaml.NodeEvent, depth: int) -> Node:
        place = _on_line(self._place, event.start_mark.line if event.start_mark else 0)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise place.error("this alias has no finished anchor above it; quote text that starts with *")
            self._charge(self._anchors[event.anchor], depth, place)
            return self._anchors[event.anchor]
        self._budget.spend(depth, place)
        tag = getattr(event, "tag", None)
        if tag and tag.removeprefix("tag:yaml.org,2002:") not in PLAIN_TAGS:
            raise place.error("YAML tags are not supported; quote text that starts with !")
        if isinstance(event, yaml.ScalarEvent):
            if UNDECODABLE in event.value:
                raise place.error("this is not UTF-8 or UTF-16 text; save the config as UTF-8")
            node = Node(None if event.implicit[0] and event.value in NULLS else event.value, place)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Node(list(self._items(depth)), place)
        else:
            node = Node(self._mapping(self._items(depth)), place)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _items(self, depth: int) -> Iterator[Node]:
        while isinstance(event := next(self._events), yaml.NodeEvent):
            yield self._node(event, depth + 1)

    def _mapping(self, items: Iterator[Node]) -> dict[str, Node]:
        own: dict[str, Node] = {}
        for key, child in zip(items, items, strict=True):  # keys and values alternate
            if not isinstance(key.value, str):
                raise key.place.error("a key must be a name; check the brackets and colons")
            if key.value in own:
                raise key.place.error(repeated(key.value, own[key.value].place))
            own[key.value] = Node(child.value, key.place)
        merged = own.pop("<<", None)
        if merged is not None:
            for source in merged.value if isinstance(merged.value, list) else [merged]:
                if not isinstance(source.value, dict):
                    raise merged.place.error("`<<` takes the alias of a mapping")
                own = source.value | own
        return own

    def _charge(self, node: Node, depth: int, place: Place) -> None:
        self._budget.spend(depth, place)
        for child in node.children():
            self._charge(child, depth + 1, place)
