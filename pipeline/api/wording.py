"""Errors are written for the command line. A Python caller gets them in the words of its own arguments."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from lumalift.errors import LumaliftError
from lumalift.pipeline.config import flags
from lumalift.pipeline.config.tree import Node, Place, from_data

_ARGUMENTS = {"--overwrite": "overwrite=True", "--codec ffv1": 'codec="ffv1"'} | {
    name: f"the config's {flag.key}" if "." in flag.key else f"{flag.key}="
    for flag in flags.ALL
    for name in re.split("[ /]", flag.names)
}
_FLAG = re.compile(r"(?<![^ (])--(codec ffv1|[a-z-]+)(?=[ ,:;)]|$)|(?<=\()-[a-z](?=\))")


def named(**arguments: object) -> dict[str, Node]:
    """The arguments that were given, as a config's keys whose errors name the argument."""
    return {
        name: from_data(value, Place(f"--{name}")) for name, value in arguments.items() if value is not None
    }


@contextmanager
def naming_arguments(*own: str) -> Iterator[None]:
    """`own` are the function's arguments that have the name of a flag."""
    names = _ARGUMENTS | {f"--{name}": f"{name}=" for name in own}
    try:
        yield
    except LumaliftError as error:
        error.args = (_FLAG.sub(lambda found: names.get(found[0], found[0]), str(error)),)
        raise
