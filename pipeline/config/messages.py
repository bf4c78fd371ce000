"""The wording that config errors share."""

import difflib
from collections.abc import Iterable

from lumalift.pipeline.config.tree import Place
from lumalift.pipeline.redact import MASK, redact

LONGEST_QUOTE = 60
# Words that people reach for and that no spelling match would find.
SYNONYMS = {
    "preset": ("extends", "speed"),
    "source": ("input", "path"),
    "destination": ("output", "path"),
    "file": ("path",),
    "url": ("path",),
    "pipeline": ("stages",),
    "filters": ("stages",),
    "steps": ("stages",),
}


def quote(value: object) -> str:
    """A user's value, short and safe to print."""
    if isinstance(value, dict):
        return "a mapping"
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}"
    if value is None:
        return "nothing"
    text = redact(str(value))
    if "@" in text and MASK not in text:  # the tail of a URL that YAML or a typo has split
        text = MASK + text[text.rindex("@") :]
    if len(text) > LONGEST_QUOTE:
        text = text[:LONGEST_QUOTE] + "..."
    return repr(text) if isinstance(value, str) else text


def suggestion(given: object, names: Iterable[str]) -> str:
    """A did-you-mean to follow a full stop, or nothing."""
    word, known = str(given).lower()[:LONGEST_QUOTE], list(names)
    close = [name for name in SYNONYMS.get(word, ()) if name in known]
    close += difflib.get_close_matches(word, known, n=1)
    close += [name for name in known if len(word) > 2 and name.startswith(word)]
    return f" Did you mean '{close[0]}'?" if close else ""


def unknown(kind: str, given: object, names: Iterable[str], inside: str = "") -> str:
    known = list(names)
    where = f" in {inside}" if inside else ""
    return f"unknown {kind} {quote(given)}{where}.{suggestion(given, known)} Choose from: {', '.join(known)}"


def repeated(key: str, first: Place) -> str:
    where = "" if first.line is None else f" (first on line {first.line})"
    return f"{quote(key)} is given twice{where}; keep one"
