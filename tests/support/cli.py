"""Runs the command as a user does, in its own process."""

import os
import subprocess
import sys

# -P keeps the working folder off the path, where it could shadow the installed package.
COMMAND = [sys.executable, "-P", "-W", "error::RuntimeWarning", "-m", "lumalift"]


def check_messages(stderr):
    """Python's own tracebacks and warnings never reach a user. Ours start with a lower-case "warning:"."""
    messages = stderr.decode(errors="replace") if isinstance(stderr, bytes) else stderr or ""
    assert "Traceback" not in messages and "Warning:" not in messages, messages
    return messages


class _Process(subprocess.Popen):
    def communicate(self, *args, **options):
        out, messages = super().communicate(*args, **options)
        check_messages(messages)
        return out, messages


def run(*args, expect=0, env=None, timeout=300, text=True, **options):
    """Run `lumalift ARGS`; check the exit code (unless `expect` is None) and the messages."""
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    result = subprocess.run(
        [*COMMAND, *map(str, args)],
        capture_output=True,
        env=os.environ | (env or {}),
        timeout=timeout,
        text=text,
        **options,
    )
    messages = check_messages(result.stderr)
    assert expect in (None, result.returncode), f"exit {result.returncode}: {messages}"
    return result


def refusal(*args, expect=2, **options):
    """Run a command that must fail, and return its one line."""
    lines = run(*args, expect=expect, **options).stderr.splitlines()
    assert len(lines) == 1, lines
    return lines[0]


def start(*args, **options):
    """Start the command without waiting, for tests that signal it."""
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return _Process([*COMMAND, *map(str, args)], **(pipes | options))
