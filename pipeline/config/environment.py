"""`${NAME}` in a config's input and output paths. A `Config` keeps the reference, never its value."""

import os
import re
from urllib.parse import quote

from lumalift.errors import ConfigError
from lumalift.pipeline.redact import LOGIN, SECRET_FIELD, split_at_url

REFERENCE = re.compile(r"\$(?P<escaped>\$)?\{(?P<name>[A-Za-z_]\w*)\}", re.ASCII)


def expand(path: str) -> str:
    """Fill in references, at the moment of use. The result may hold a password: `redact` it to show it."""
    is_url = "://" in path
    credentials = [m.span() for pattern in (LOGIN, SECRET_FIELD) for m in pattern.finditer(path) if is_url]

    def value_of(reference: re.Match[str]) -> str:
        name = reference["name"]
        if reference["escaped"]:
            return reference[0][1:]
        if not (value := os.environ.get(name)):
            raise ConfigError(f"the config uses ${{{name}}}, which is empty or not set; set that variable")
        if any(start <= reference.start() < end for start, end in credentials):
            return quote(os.fsencode(value), safe="")
        return value

    return REFERENCE.sub(value_of, path)


def with_references(path: str, prefix: str) -> str:
    """Swap a URL's credentials for references such as `${PREFIX_PASSWORD}`, so that it can be stored."""

    def stored(secret: str, name: str) -> str:
        return secret if not secret or REFERENCE.fullmatch(secret) else f"${{{prefix}_{name.upper()}}}"

    def login(match: re.Match[str]) -> str:
        parts = {name: text for name, text in match.groupdict().items() if text is not None}
        return ":".join(stored(text, name) for name, text in parts.items())

    before, rest = split_at_url(LOGIN.sub(login, path))
    return before + SECRET_FIELD.sub(lambda m: f"{m['name']}={stored(m['value'], m['name'])}", rest)
