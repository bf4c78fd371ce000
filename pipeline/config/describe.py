"""What a setting allows, in words. Errors, `lumalift stages` and the reference all say it this way."""

import json
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

Schema = dict[str, Any]
NOUNS = {"integer": "whole number", "number": "number", "array": "list", "object": "mapping"}
BOUNDS = {
    "minimum": "at least",
    "exclusiveMinimum": "above",
    "maximum": "at most",
    "exclusiveMaximum": "below",
}


@dataclass(frozen=True)
class Setting:
    """One key of a config, described for a reader."""

    name: str
    allowed: str
    default: str
    """Empty if the setting is required or unset by default."""
    required: bool
    description: str

    @property
    def when_absent(self) -> str:
        return "required" if self.required else f"default {self.default}" if self.default else "optional"


def settings_of(model: type[BaseModel]) -> list[Setting]:
    """A model's own settings first, then those it inherits."""
    schema = inlined_schema(model)
    inherited = {
        name: sum(name in getattr(base, "model_fields", ()) for base in model.__mro__)
        for name in schema["properties"]
    }
    return [
        Setting(
            name,
            allowed(field),
            _default(field),
            name in schema.get("required", ()),
            field.get("description", ""),
        )
        for name, field in sorted(schema["properties"].items(), key=lambda item: inherited[item[0]])
    ]


def inlined_schema(model: type[BaseModel]) -> Schema:
    schema = model.model_json_schema()
    definitions = schema.pop("$defs", {})

    def inline(value: Any) -> Any:
        if isinstance(value, list):
            return [inline(item) for item in value]
        if not isinstance(value, dict):
            return value
        if "$ref" in value:
            value = definitions[value["$ref"].rpartition("/")[2]] | value
        noise = {"$ref", "title"} if not isinstance(value.get("title"), dict) else set()
        return {key: inline(item) for key, item in value.items() if key not in noise}

    inlined: Schema = inline(schema)
    return inlined


def alternatives(schema: Schema) -> list[Schema]:
    if isinstance(schema.get("type"), list):
        return [schema | {"type": kind} for kind in schema["type"]]
    if "anyOf" not in schema:
        return [schema]
    return [leaf for member in schema["anyOf"] for leaf in alternatives(member) if leaf.get("type") != "null"]


def choices(schema: Schema) -> list[str]:
    return [
        str(choice)
        for member in alternatives(schema)
        for choice in member.get("enum", [member["const"]] if "const" in member else [])
    ]


def allowed(schema: Schema) -> str:
    """What a schema allows, such as "a whole number from 1 to 64"."""
    return ", or ".join(_phrase(member) for member in alternatives(schema))


def _phrase(schema: Schema) -> str:
    kind = schema.get("type")
    if names := choices(schema):
        return names[0] if len(names) == 1 else f"one of {', '.join(names)}"
    if kind in ("integer", "number"):
        return f"a {NOUNS[kind]}{_range(schema)}"
    if kind == "array":
        items = schema.get("prefixItems") or [schema.get("items", {})]
        each = f", each {allowed(items[0])}" if items[0] and all(item == items[0] for item in items) else ""
        return f"a list{_length(schema)}{each}"
    if kind == "object":
        return f"a mapping of {', '.join(schema['properties'])}" if "properties" in schema else "a mapping"
    if kind == "boolean":
        return "true or false"
    return "a path" if schema.get("format") == "path" else "text"


def _range(schema: Schema) -> str:
    if "minimum" in schema and "maximum" in schema:
        return f" from {schema['minimum']:.10g} to {schema['maximum']:.10g}"
    limits = " and ".join(f"{words} {schema[key]:.10g}" for key, words in BOUNDS.items() if key in schema)
    return f" {'of ' if limits.startswith('at') else ''}{limits}".rstrip()


def _length(schema: Schema) -> str:
    least, most = schema.get("minItems"), schema.get("maxItems")
    if least and most:
        return f" of {least}" if least == most else f" of {least} to {most}"
    return f" of at least {least}" if least else f" of at most {most}" if most else ""


def _default(schema: Schema) -> str:
    value = schema.get("default")
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.10g}"
    return value if isinstance(value, str) else json.dumps(value)
