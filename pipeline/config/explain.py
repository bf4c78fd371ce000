"""Turns pydantic's findings into one line: the place, the key, what it allows, and a did-you-mean."""

from pydantic import ValidationError

from lumalift.errors import ConfigError
from lumalift.pipeline.config.describe import BOUNDS, Schema, allowed, alternatives, choices, inlined_schema
from lumalift.pipeline.config.messages import quote, suggestion
from lumalift.pipeline.config.model import MAX_STAGES, Config
from lumalift.pipeline.config.tree import Node
from lumalift.stages.catalog import stage_types

# For settings whose schema does not state the bound that was broken.
BOUND_ERRORS = {
    "greater_than_equal": "minimum",
    "greater_than": "exclusiveMinimum",
    "less_than_equal": "maximum",
    "less_than": "exclusiveMaximum",
}


def explain(failure: ValidationError, root: Node) -> ConfigError:
    # A union reports once for each member; the member that got furthest is the one that was meant.
    findings = failure.errors()
    setting = findings[0]["loc"][:3]
    error = max((e for e in findings if e["loc"][:3] == setting), key=lambda e: len(e["loc"]))
    node, schema, path, steps = root, inlined_schema(Config), "", list(error["loc"])
    if steps == ["stages"] and error["type"] == "too_long":
        return _child(root, "stages").place.error(
            f"a chain may have at most {MAX_STAGES} stages; remove some"
        )
    if len(steps) > 1 and steps[0] == "stages":
        entry = _child(_child(root, "stages"), steps[1])
        assert isinstance(entry.value, dict)
        ((path, node),) = entry.value.items()
        schema, steps = inlined_schema(stage_types()[path].params), steps[2:]

    for step in steps:
        inner = _inner_schema(schema, step)
        if inner is None:  # the label of a union's member
            continue
        inner_path = f"{path}[{step}]" if isinstance(step, int) else f"{path}.{step}".lstrip(".")
        if (child := _child(node, step)) is not node:
            node, schema, path = child, inner, inner_path
        elif isinstance(node.value, dict) and error["type"] == "missing":
            return node.place.error(f"{inner_path} is missing; give {allowed(inner)}")
        else:
            break

    if error["type"] in ("value_error", "assertion_error"):
        reason = error["msg"].partition(", ")[2]
        return node.place.error(f"{path}: {reason}" if path else reason)
    if error["type"].startswith("string_") and error["type"] != "string_type":
        return node.place.error(f"{path}: {error['msg']}")
    if error["type"] in BOUND_ERRORS and not any(BOUNDS.keys() & member for member in alternatives(schema)):
        (bound,) = error["ctx"].values()
        schema = {"type": "number", BOUND_ERRORS[error["type"]]: bound}
    hint = suggestion(node.value, choices(schema)) if isinstance(node.value, str) else ""
    return node.place.error(f"{path} must be {allowed(schema)}, not {quote(node.value)}{hint and '.'}{hint}")


def _child(node: Node, step: str | int) -> Node:
    """The node itself if it has no such child."""
    children = node.value if isinstance(node.value, dict) else dict(enumerate(node.children()))
    child: Node = children.get(step, node)
    return child


def _inner_schema(schema: Schema, step: str | int) -> Schema | None:
    for member in alternatives(schema):
        if isinstance(step, str):
            inner: Schema | None = member.get("properties", {}).get(step)
        else:
            inner = dict(enumerate(member.get("prefixItems", ()))).get(step, member.get("items"))
        if inner is not None:
            return inner
    return None
