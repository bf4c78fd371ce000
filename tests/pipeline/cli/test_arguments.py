"""Repeated options, `-` as an output, and Ctrl-C at the start: the same on every command."""

import subprocess
import sys

import pytest
import typer

from lumalift.pipeline.cli.commands import app
from support.cli import refusal, run

COMMANDS = typer.main.get_command(app).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_only_an_option_that_drops_a_value_warns_when_repeated(name, caplog):
    command = COMMANDS[name]
    for option in (param for param in command.params if param.param_type_name == "option"):
        caplog.clear()
        value = [] if option.is_flag else ["1"]
        words = [option.opts[0], *value, option.opts[-1], *value]
        command.make_context(name, words, resilient_parsing=True)
        warnings = [message for message in caplog.messages if option.opts[0] in message]
        assert len(warnings) == (0 if option.is_flag or option.multiple else 1), words


def test_the_last_output_is_written_and_the_user_is_told(tmp_path):
    (tmp_path / "in.pgm").write_bytes(b"P5 16 16 255 " + bytes(range(256)))
    result = run("enhance", "in.pgm", "-o", "a.png", "--output=b.png", "-q", cwd=tmp_path)
    assert (
        result.stderr == "warning: -o/--output is given 2 times but takes one value; only the last is used\n"
    )
    assert [path.name for path in tmp_path.glob("*.png")] == ["b.png"]


@pytest.mark.parametrize(
    ("words", "choice"),
    [
        ("record in.mp4 -o -", "a folder, such as recordings, or a stream URL"),
        ("record in.mp4 -c dash.yaml", "a folder, such as recordings, or a stream URL"),
        ("preview in.mp4 -o -", "a folder"),
        ("demo -o -", "a folder"),
        ("export in.mp4 -o -", "a .cube file"),
        ("stack in.mp4 -o -", "a .png"),
        ("measure in.mp4 --plot -", "a .png"),
        ("enhance in.mp4 -o out.mp4 --report -", "a .json file"),
    ],
)
def test_a_dash_never_becomes_a_name(tmp_path, words, choice):
    (tmp_path / "dash.yaml").write_text("output: '-'")
    assert f"standard output (-); name {choice}" in refusal(*words.split(), cwd=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["dash.yaml"]


INTERRUPT_AN_IMPORT = """
import runpy, signal, sys

class Interrupter:
    def find_spec(self, name, *_):
        if name == {module!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise ImportError("as a compiled library reports it")

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Interrupter())
{start}
"""


@pytest.mark.parametrize("module", ["typer", "lumalift.pipeline.cli.record", "numpy"])
@pytest.mark.parametrize(
    "start",
    [
        "from lumalift.pipeline.cli.app import main; main()",
        "runpy.run_module('lumalift', run_name='__main__')",
    ],
)
def test_ctrl_c_during_an_import_ends_quietly(module, start):
    code = INTERRUPT_AN_IMPORT.format(module=module, start=start)
    result = subprocess.run([sys.executable, "-P", "-c", code, "stages"], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (130, "")
