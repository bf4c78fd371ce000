"""Keeps the credentials in camera addresses out of anything a person or a file might see."""

import re

MASK = "***"

# A password may hold any character, "@", "/" and spaces too, so it runs to the last "@" before the next URL.
LOGIN = re.compile(
    r"""(?<=://)
        (?!\[[0-9a-f:.]+\])  # an IPv6 host
        (?:(?P<user>[^/:\n]*):(?P<password>(?:(?!\s['"(<]?[a-z]{3,8}://).)*) | (?P<token>[^/:\s]+))
        (?=@)""",
    re.VERBOSE | re.DOTALL | re.IGNORECASE,
)
# Many cameras take the login as fields of the path or query instead. A value ends at the next field,
# or where the sentence around the URL goes on.
SECRET_FIELD = re.compile(
    r"""(?P<name>pass(?:word|wd|phrase)?|pwd|loginpas|user(?:name)?|usr|loginuse|token|secret|auth|key|signature)=
        (?P<value>\*\*\*(?=\s) | (?:(?!&[\w.-]+= | ['")]?[:;,.]\s | ['")]\s | ['"]$).)+)""",
    re.VERBOSE | re.DOTALL | re.IGNORECASE,
)


def redact(text: str) -> str:
    """Hide the user name and password of every URL in `text`. In doubt it hides too much."""
    before, scheme, rest = LOGIN.sub(MASK, text).partition("://")
    return before + scheme + SECRET_FIELD.sub(rf"\g<name>={MASK}", rest)
