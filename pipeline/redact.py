"""Keeps the credentials in camera addresses out of anything a person or a file might see."""

import re

MASK = "***"

# A password may hold any character, "@", "/" and spaces too, so it runs to the last "@" before the next URL.
LOGIN = re.compile(
    r"""(?:(?<=://) | (?<=\w\w:/))  # a URL that went through `Path` has lost a slash
        (?!\[[0-9a-f:.]+\])  # an IPv6 host
        (?:(?P<user>[^/:\n]*):(?P<password>(?:(?!\s['"(<]?[a-z]{3,8}://).)*) | (?P<token>[^/:\s]+))
        (?=@)""",
    re.VERBOSE | re.DOTALL | re.IGNORECASE,
)
# Many cameras take the login as fields of the path or query instead.
_NAME = "(?P<name>pass(?:word|wd|phrase)?|pwd|loginpas|user(?:name)?|usr|loginuse|token|secret|auth|key)="
_NEXT_FIELD = r"&[\w.-]+="
_END_OF_URL = r"""['")]?[:;,.]\s|['")]\s|['"]$|(?<==\*\*\*)\s"""
SECRET_FIELD = re.compile(rf"{_NAME}(?P<value>(?:(?!{_NEXT_FIELD}).)+)", re.DOTALL | re.IGNORECASE)
_SECRET_FIELD_IN_TEXT = re.compile(
    rf"{_NAME}(?:(?!{_NEXT_FIELD}|{_END_OF_URL}).)+", re.DOTALL | re.IGNORECASE
)


def redact(text: str) -> str:
    """Hide the user name and password of every URL in `text`. In doubt it hides too much."""
    head, at, tail = text.rpartition("@")  # searching the tail for a login would take quadratic time
    before, rest = split_at_url(LOGIN.sub(MASK, head + at) + tail)
    return before + _SECRET_FIELD_IN_TEXT.sub(rf"\g<name>={MASK}", rest)


def split_at_url(text: str) -> tuple[str, str]:
    """The text up to the end of its first URL's scheme, and the rest, which is empty if it has no URL."""
    scheme = re.search(r"\w\w:/", text)
    return (text[: scheme.end()], text[scheme.end() :]) if scheme else (text, "")
