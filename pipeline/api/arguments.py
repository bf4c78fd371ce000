"""Keyword arguments that override a config's keys."""

from lumalift.pipeline.config.tree import Node, Place, from_data


def named(**arguments: object) -> dict[str, Node]:
    """The arguments that were given, as a config's keys whose errors name the argument."""
    return {
        name: from_data(value, Place(f"{name}=", is_flag=True))
        for name, value in arguments.items()
        if value is not None
    }
