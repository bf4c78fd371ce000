"""Plain two-column text for the commands that list things."""

import shutil
import textwrap
from collections.abc import Mapping

WIDEST = 110


def print_columns(rows: Mapping[str, str], indent: str = "") -> None:
    """Each name beside its text, which wraps to the terminal and keeps its own line breaks."""
    width = min(shutil.get_terminal_size((WIDEST, 0)).columns, WIDEST)
    margin = len(indent) + max(map(len, rows), default=0) + 2
    for name, text in rows.items():
        lines = [line for part in text.splitlines() for line in textwrap.wrap(part, max(width - margin, 20))]
        print(f"{indent}{name}".ljust(margin) + f"\n{' ' * margin}".join(lines))
