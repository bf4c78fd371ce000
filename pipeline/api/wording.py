"""Errors are written for the command line. A Python caller gets them in the words of its own arguments."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from lumalift.errors import LumaliftError
from lumalift.pipeline.config import flags

_ARGUMENTS = {"--overwrite": "overwrite=True"} | {
    name: f"the config's {flag.key}" if "." in flag.key else f"{flag.key}="
    for flag in flags.ALL
    for name in re.split("[ /]", flag.names)
}
_FLAG = re.compile(r"(?<=[ (])--[a-z-]+(?=[ ,;)]|$)|(?<=\()-[a-z](?=\))")


@contextmanager
def naming_arguments() -> Iterator[None]:
    try:
        yield
    except LumaliftError as error:
        error.args = (_FLAG.sub(lambda found: _ARGUMENTS.get(found[0], found[0]), str(error)),)
        raise
