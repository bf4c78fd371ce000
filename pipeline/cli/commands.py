"""The `lumalift` command: its list of subcommands, and how every failure reaches the user."""

import atexit
import gc
import io
import logging
import os
import sys
import traceback
from typing import Annotated

import typer

from lumalift.errors import INTERRUPTED, LumaliftError
from lumalift.pipeline.cli.cameras import cameras
from lumalift.pipeline.cli.compare import compare
from lumalift.pipeline.cli.config_flags import with_config_flags
from lumalift.pipeline.cli.demo import demo
from lumalift.pipeline.cli.doctor import doctor
from lumalift.pipeline.cli.enhance import enhance
from lumalift.pipeline.cli.export import export
from lumalift.pipeline.cli.measure import measure
from lumalift.pipeline.cli.presets import presets
from lumalift.pipeline.cli.preview import preview
from lumalift.pipeline.cli.progress import say
from lumalift.pipeline.cli.record import record
from lumalift.pipeline.cli.repeats import RepeatWarningCommand
from lumalift.pipeline.cli.serve import serve
from lumalift.pipeline.cli.stack import stack
from lumalift.pipeline.cli.stages import stages
from lumalift.pipeline.cli.verify import verify
from lumalift.pipeline.messages import hide_numeric_warnings
from lumalift.pipeline.redact import redact
from lumalift.pipeline.wording import for_command_line, use_wording

COMMANDS = (
    enhance,
    preview,
    record,
    serve,
    compare,
    measure,
    export,
    stack,
    verify,
    demo,
    cameras,
    stages,
    presets,
    doctor,
)

# Plain help: rich's would take longer to import than the whole command may.
app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in COMMANDS:
    app.command(cls=RepeatWarningCommand)(with_config_flags(command))


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
) -> None:
    """Makes dark, flat or foggy video watchable. Start with `lumalift demo`."""
    if version:
        from lumalift import __version__

        print(f"lumalift {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def _tell(kind: str, message: str) -> None:
    """Prints one line, with no password and nothing that a terminal would obey."""
    line = " ".join(redact(message).splitlines())
    say(f"{kind}: {line}")


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _tell(record.levelname.lower(), record.getMessage())


def _usage_message(error: typer.TyperException) -> str:
    context = getattr(error, "ctx", None)
    message = error.format_message()
    stop = "" if message.endswith((".", "?", ")")) else "."
    return f"{message}{stop} See `{context.command_path if context else 'lumalift'} --help`."


def _follows_ctrl_c(error: BaseException | None) -> bool:
    """Whether Ctrl-C caused the error. A library that is interrupted while it loads may raise its own."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


def run() -> int:
    """Runs the command line, and returns the exit code."""
    try:
        return int(app(prog_name="lumalift", standalone_mode=False) or 0)
    except LumaliftError as error:
        _tell("error", str(error))
        return error.exit_code
    except typer.TyperException as error:
        _tell("error", _usage_message(error))
        return error.exit_code
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except MemoryError:
        _tell("error", "out of memory; close other programs or use a smaller picture")
    except OSError as error:
        _tell("error", f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except Exception as error:
        if _follows_ctrl_c(error):
            return INTERRUPTED
        # A bug. Libraries put whole URLs in their errors, so Python's own report could show a password.
        print(*map(redact, traceback.format_exception(error)), sep="", end="", file=sys.stderr)
    return LumaliftError.exit_code


def prepare_process() -> None:
    """Settings for a process that is ours alone; the library leaves them to its user."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, and our matrices are tiny
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # looking for them reads every installed package
    gc.set_threshold(10_000)  # imports make many objects and no garbage
    atexit.register(gc.freeze)
    hide_numeric_warnings()
    use_wording(for_command_line)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a legacy code page must not stop a listing
    logging.getLogger("lumalift").addHandler(_Messages(logging.WARNING))
