"""Errors meant for people: one line that names the cause and the remedy."""

INTERRUPTED = 130
"""The exit code after Ctrl-C."""


class LumaliftError(Exception):
    """A job could not be done."""

    exit_code = 1


class ConfigError(LumaliftError):
    """A config, a flag or an argument is wrong."""

    exit_code = 2
