"""A warning for an option that takes one value and is given several."""

import logging
from collections import Counter
from typing import Any

from typer.core import TyperCommand, TyperOption

_log = logging.getLogger("lumalift")


class RepeatWarningCommand(TyperCommand):
    """A command that warns of a repeated option and takes its last value. A list option takes them all."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, given = self.make_parser(ctx).parse_args(list(args))  # the parser empties its list
        for option, times in Counter(given).items():
            if times > 1 and isinstance(option, TyperOption) and not (option.multiple or option.is_flag):
                names = "/".join(sorted(option.opts, key=len))
                _log.warning(f"{names} is given {times} times but takes one value; only the last is used")
        return super().parse_args(ctx, args)
