"""Turns pydantic's findings into one line: the place, the key, what it allows, and a did-you-mean."""

from dataclasses import replace

from pydantic import ValidationError

from lumalift.errors import ConfigError
from lumalift.pipeline.config.describe import BOUNDS, Schema, allowed, alternatives, choices, inlined_schema
from lumalift.pipeline.config.messages import quote, suggestion
from lumalift.pipeline.config.model import MAX_STAGES, Config
from lumalift.pipeline.config.tree import Node, Place
from lumalift.stages.catalog import stage_types

# For settings whose schema does not state the bound that was broken.
BOUND_ERRORS = {
    "greater_than_equal": "minimum",
    "greater_than": "exclusiveMinimum",
    "less_than_equal": "maximum",
    "less_than": "exclusiveMaximum",
}
TEXT_ERRORS = {
    "string_too_short": "needs {min_length} or more characters",
    "string_too_long": "may have at most {max_length} characters",
    "string_pattern_mismatch": "must be of the form {pattern}",
    "string_unicode": "holds bytes that are not text; retype it",
}


def explain(failure: ValidationError, root: Node) -> ConfigError:
    # A union reports once for each member; the member that got furthest is the one that was meant.
    findings = failure.errors()
    setting = findings[0]["loc"][:3]
    error = max((e for e in findings if e["loc"][:3] == setting), key=lambda e: len(e["loc"]))
    node, schema, path, keys = root, inlined_schema(Config), "", list(error["loc"])
    if keys == ["stages"] and error["type"] == "too_long":
        return _child(root, "stages").place.error(
            f"a chain may have at most {MAX_STAGES} stages; remove some"
        )
    if len(keys) > 1 and keys[0] == "stages":
        entry = _child(_child(root, "stages"), keys[1])
        assert isinstance(entry.value, dict)
        ((path, node),) = entry.value.items()
        schema, keys = inlined_schema(stage_types()[path].params), keys[2:]

    for key in keys:
        inner = _inner_schema(schema, key)
        if inner is None:  # the label of a union's member
            continue
        inner_path = f"{path}[{key}]" if isinstance(key, int) else f"{path}.{key}".lstrip(".")
        if (child := _child(node, key)) is not node:
            node, schema, path = child, inner, inner_path
        elif isinstance(node.value, dict) and error["type"] == "missing":
            return node.place.error(f"{inner_path} is missing; give {allowed(inner)}")
        else:
            break

    if node.place.is_flag:  # the flag stands for the key, which its user has never seen
        node, path = replace(node, place=Place()), node.place.source.split()[0]
    if error["type"] in ("value_error", "assertion_error"):
        reason = error["msg"].partition(", ")[2]
        return node.place.error(f"{path}: {reason}" if path else reason)
    if error["type"] in TEXT_ERRORS:
        return node.place.error(f"{path} {TEXT_ERRORS[error['type']].format(**error.get('ctx', {}))}")
    if error["type"] in BOUND_ERRORS and not any(BOUNDS.keys() & member for member in alternatives(schema)):
        (bound,) = error["ctx"].values()
        schema = {"type": "number", BOUND_ERRORS[error["type"]]: bound}
    hint = suggestion(node.value, choices(schema)) if isinstance(node.value, str) else ""
    problem = f"{path} must be {allowed(schema)}, not {quote(node.value)}"
    return node.place.error(f"{problem}.{hint}" if hint else problem)


def _child(node: Node, key: str | int) -> Node:
    """The child under `key`, or the node itself if it has none."""
    children = node.value if isinstance(node.value, dict) else dict(enumerate(node.children()))
    child: Node = children.get(key, node)
    return child


def _inner_schema(schema: Schema, key: str | int) -> Schema | None:
    for member in alternatives(schema):
        if isinstance(key, str):
            inner: Schema | None = member.get("properties", {}).get(key)
        else:
            inner = dict(enumerate(member.get("prefixItems", ()))).get(key, member.get("items"))
        if inner is not None:
            return inner
    return None
