"""Runs the command as a user does, in its own process."""

import os
import subprocess
import sys

# -P keeps the working folder off the path, where it could shadow the installed package.
COMMAND = [sys.executable, "-P", "-m", "lumalift"]


def run(*args, expect=0, env=None, timeout=300, text=True, **options):
    """Run `lumalift ARGS`; check the exit code (unless `expect` is None) and that no traceback shows."""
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
    messages = result.stderr if text else result.stderr.decode(errors="replace")
    assert "Traceback" not in messages, messages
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
    return subprocess.Popen([*COMMAND, *map(str, args)], **(pipes | options))
