"""Turns the groups of `pipeline.flags` into a command's options, and what was typed into a config."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

from lumalift.pipeline.flags import CHAIN, Flag

if TYPE_CHECKING:
    from lumalift.pipeline.config.model import Config


@dataclass(frozen=True)
class ConfigFlags:
    """The flags that were typed. A command asks for its groups as `flags: Annotated[ConfigFlags, GROUP]`."""

    given: dict[Flag, Any]

    def has_any(self, group: tuple[Flag, ...]) -> bool:
        return any(flag in self.given for flag in group)

    def value(self, key: str) -> Any:
        return next((value for flag, value in self.given.items() if flag.key == key), None)

    def load(self, **chain: Any) -> "Config":
        """The config that they describe. `chain` stands in for -p, -c and -s."""
        from lumalift.pipeline.config.load import load_config
        from lumalift.pipeline.config.tree import Node, Place

        overrides: dict[str, Any] = {}
        for flag, value in self.given.items():
            if flag in CHAIN:
                chain[flag.key] = value
                continue
            section, _, key = flag.key.rpartition(".")
            mapping = overrides.setdefault(section, {}) if section else overrides
            mapping[key] = Node(value, Place(flag.names, is_flag=True))  # so that an error names the flag
        return load_config(**chain, overrides=overrides)


def with_config_flags(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs it: with a parameter for each flag in place of `flags`."""
    signature = inspect.signature(command)
    if "flags" not in signature.parameters:
        return command
    _, *groups = get_args(signature.parameters["flags"].annotation)
    flags = {flag.key.replace(".", "_"): flag for group in groups for flag in group}

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        values = {flag: arguments.pop(name) for name, flag in flags.items()}
        given = {flag: value for flag, value in values.items() if value not in (None, [])}
        command(**arguments, flags=ConfigFlags(given))

    parameters = list(signature.parameters.values())
    at = list(signature.parameters).index("flags")
    parameters[at : at + 1] = [_parameter(name, flag) for name, flag in flags.items()]
    wrapper.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def _parameter(name: str, flag: Flag) -> inspect.Parameter:
    option = typer.Option(*flag.names.split(), metavar=flag.metavar, help=flag.help)
    annotation = Annotated[flag.type | None, option]  # type: ignore[name-defined]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
