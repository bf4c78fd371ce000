"""The flags, the Python API and the config keys, as small facts, so that an addition changes none of them."""

import dataclasses
import inspect
import json
import pkgutil
import tomllib
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import typer
from numpy.typing import NDArray

import lumalift

ENHANCER_METHODS = ("enhance", "reset")


def root_command():
    """The command, looked for in the package that holds the entry point, so that its modules can move."""
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))
    package = import_module(project["project"]["scripts"]["lumalift"].partition(":")[0]).__package__
    names = (module.name for module in pkgutil.iter_modules(import_module(package).__path__, f"{package}."))
    values = (value for name in names for value in vars(import_module(name)).values())
    (app,) = {value for value in values if isinstance(value, typer.Typer)}
    return typer.main.get_command(app)


def flags():
    root = root_command()
    facts = {"lumalift help flags": " ".join(sorted(root.context_settings["help_option_names"]))}
    for name, command in {"lumalift": root, **dict(sorted(root.commands.items()))}.items():
        arguments = [param for param in command.params if param.param_type_name == "argument"]
        options = [param for param in command.params if param not in arguments]
        required = [f"argument {n}" for n, argument in enumerate(arguments, 1) if argument.required]
        required += sorted(max(option.opts, key=len) for option in options if option.required)
        facts[f"{name} requires"] = ", ".join(required) or "nothing"
        for number, argument in enumerate(arguments, 1):
            facts[f"{name} argument {number}"] = "any number of values" if argument.nargs < 0 else "one value"
        for option in sorted(options, key=lambda option: max(option.opts, key=len)):
            facts |= {f"{name} {key}": fact for key, fact in _option(option)}
    return facts


def _option(option):
    flag = max(option.opts, key=len)
    kind = "switch" if option.is_flag else f"takes {option.nargs} {_kind_of_value(option)}"
    default = "" if option.default is None else f", default {option.default}"
    yield flag, kind + ", repeatable" * option.multiple + default
    yield from ((other, f"same as {flag}") for other in option.opts if other != flag)
    yield from ((other, f"opposite of {flag}") for other in option.secondary_opts)


def _kind_of_value(option):
    kind = {int: "whole number", float: "number"}.get(option.type_descriptor.annotation, "text")
    limits = ((word, getattr(option, name, None)) for word, name in (("from", "min"), ("to", "max")))
    return kind + "".join(f" {word} {limit}" for word, limit in limits if limit is not None)


def api():
    facts = {f"lumalift.{name}": "exported" for name in sorted(lumalift.__all__) if hasattr(lumalift, name)}
    functions = {name: getattr(lumalift, name) for name in sorted(lumalift.__all__)}
    functions |= {f"Enhancer.{name}": getattr(lumalift.Enhancer, name) for name in ENHANCER_METHODS}
    for name, function in functions.items():
        if isinstance(function, type) and issubclass(function, Exception):
            facts |= {f"{name} is a {base.__name__}": "yes" for base in function.__mro__[1:-2]}
        elif dataclasses.is_dataclass(function):
            facts |= {f"{name}.{field.name}": _type_name(field) for field in dataclasses.fields(function)}
            facts |= _signature(name, function)
        else:
            facts |= _signature(name, function)
    return facts | {"Enhancer.cut": type(lumalift.Enhancer(stages=[]).cut).__name__}


def _type_name(field):
    if field.type == NDArray[Any]:  # NumPy 2.5 prints the alias, and earlier versions what it stands for
        return inspect.formatannotation(np.ndarray[tuple[Any, ...], np.dtype[Any]])
    return field.type if isinstance(field.type, str) else inspect.formatannotation(field.type)


def _signature(name, function):
    parameters = inspect.signature(function).parameters.values()
    required = [p.name for p in parameters if p.default is p.empty and "VAR" not in p.kind.name]
    facts = {f"{name} requires": ", ".join(required) or "nothing"}
    for number, parameter in enumerate(parameters, 1):
        place = "" if parameter.kind is parameter.KEYWORD_ONLY else f", number {number}"
        default = "" if parameter.default is parameter.empty else f", default {parameter.default!r}"
        facts[f"{name}({parameter.name})"] = parameter.kind.description + place + default
    return facts


def config():
    """From the published schema, which another test keeps equal to the code."""
    schema = json.loads((files("lumalift.configs") / "schema.json").read_text(encoding="utf-8"))
    return dict(sorted(_keys(schema, "", schema.get("$defs", {}))))


def _keys(node, path, definitions):
    if "$ref" in node:
        yield from _keys(definitions[node["$ref"].rpartition("/")[2]], path, definitions)
    for choice in [*node.get("enum", ()), *([node["const"]] if "const" in node else ())]:
        yield f"{path} {choice}", "allowed"
    for inner in [*node.get("anyOf", ()), *node.get("oneOf", ()), node.get("items")]:
        if isinstance(inner, dict):
            yield from _keys(inner, path, definitions)
    for key, inner in node.get("properties", {}).items():
        place = f"{path}.{key}".lstrip(".")
        default = inner.get("default")
        yield place, "no default" if default is None else f"default {json.dumps(default)}"
        yield from _keys(inner, place, definitions)


INTERFACES = {"flags": flags, "api": api, "config": config}
