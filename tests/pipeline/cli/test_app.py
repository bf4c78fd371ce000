"""The command's shell, and the commands that only list things."""

import subprocess
import sys

import pytest

import lumalift
from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.config.presets import preset_files
from lumalift.stages.catalog import stage_types
from support.cli import refusal, run


def run_with_command(body):
    """Run the real shell around a command that does `body`."""
    code = (
        "import logging\nfrom lumalift import *\nfrom lumalift.pipeline.cli.app import app, main\n"
        f"@app.command()\ndef probe():\n    {body}\nmain()"
    )
    return subprocess.run([sys.executable, "-P", "-c", code, "probe"], capture_output=True, text=True)


def test_help_and_version():
    assert "enhance" in run().stdout
    assert run("--version").stdout == f"lumalift {lumalift.__version__}\n"


def test_help_loads_nothing_heavy():
    imports = run("--help", env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"av", "cv2", "numpy", "pydantic", "rich", "yaml", "starlette", "matplotlib", "dask"}


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["enhanse"], "Did you mean 'enhance'? See `lumalift --help`."),
        (["stages", "--nope"], "See `lumalift stages --help`."),
        (["stages", "clahee"], "Did you mean 'clahe'?"),
        (["presets", "atuo"], "Did you mean 'auto'?"),
        (["enhance", "a.mp4", "-o", "b.mp4", "--strength", "much"], "--strength"),
        (["enhance", "a.mp4", "-o", "b.mp4", "-s", "pae:segments=0"], "pae.segments must be"),
        (["stages", "pae", "rtsp://admin:se same@127.0.0.1/1"], "rtsp://***@127.0.0.1/1"),
    ],
)
def test_wrong_usage_gets_one_line(words, expected):
    assert expected in refusal(*words)


@pytest.mark.parametrize(
    ("body", "code", "shown"),
    [
        (r"raise LumaliftError('a\nb \x1b[2J [red]')", 1, "error: a b \\x1b[2J [red]\n"),
        ("raise ConfigError('rtsp://a:b@cam')", 2, "error: rtsp://***@cam\n"),
        ("raise OSError(28, 'No space left', 'x.mp4')", 1, "error: x.mp4: No space left\n"),
        ("raise KeyboardInterrupt", 130, ""),
        ("logging.getLogger('lumalift.x').warning('rtsp://a:%s@cam', 'b')", 0, "warning: rtsp://***@cam\n"),
    ],
)
def test_how_a_command_ends(body, code, shown):
    result = run_with_command(body)
    assert (result.returncode, result.stderr, result.stdout) == (code, shown, "")


def test_even_a_crash_shows_no_password():
    result = run_with_command("raise RuntimeError('rtsp://admin:sesame@cam')")
    assert result.returncode == 1
    assert "RuntimeError: rtsp://***@cam" in result.stderr
    assert "sesame" not in result.stderr


def first_words(text):
    return [line.split()[0] for line in text.splitlines() if not line.startswith(" ")]


def test_stages_lists_the_registry_and_explains_one():
    assert first_words(run("stages").stdout) == sorted(stage_types())
    explained = run("stages", "PAE").stdout
    assert stage_types()["pae"].doc in explained
    assert "(a whole number from 1 to 255; default 5)" in explained


def test_presets_lists_them_and_prints_a_usable_config(tmp_path):
    assert first_words(run("presets").stdout) == list(preset_files())
    (tmp_path / "mine.yaml").write_text(run("presets", "pae").stdout)
    assert load_config(tmp_path / "mine.yaml") == load_config(preset="pae")
