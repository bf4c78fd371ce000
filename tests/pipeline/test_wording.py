"""A message names a setting in the words of the front end that shows it."""

import ast
import re
from pathlib import Path

import cv2
import numpy as np
import pytest

import lumalift
from lumalift.pipeline import wording
from support import cli, clips
from support.live import free_port, wait_for
from support.serve import Served

PIPELINE = Path(wording.__file__).parent
SHARED = "api", "config/load.py", "jobs/file.py", "jobs/stack.py", "media", "run", "web/listener.py"
"""What more than one front end runs."""
WORDINGS = wording.for_command_line, wording.for_python, wording.for_serve, wording.for_preview


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("output.codec", "ffv1", ["--codec ffv1", 'codec="ffv1"', "`output: {codec: ffv1}`", "--codec ffv1"]),
        ("input.start", None, ["--start", "start=", "`input.start`", "the start mark"]),
        (
            "input.strict",
            None,
            ["--strict", "the config's input.strict", "`input.strict`", "the config's input.strict"],
        ),
        (
            "input.bits",
            10,
            ["--input-bits 10", 'config={"input": {"bits": 10}}', "`input: {bits: 10}`", "--input-bits 10"],
        ),
    ],
)
def test_each_front_end_has_its_words(key, value, expected):
    assert [words(key, value) for words in WORDINGS] == expected


def shared_code():
    for name in SHARED:
        for path in [PIPELINE / name] if name.endswith(".py") else (PIPELINE / name).rglob("*.py"):
            yield from ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def test_shared_code_spells_no_flag_and_names_only_real_settings():
    nodes = list(shared_code())
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    texts = [str(node.value) for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
    assert [text for text in texts if re.search(r"(?<![\w-])--[a-z]", text)] == []
    calls = [node for node in nodes if isinstance(node, ast.Call) and ast.unparse(node.func) == "setting"]
    assert calls
    assert all(wording.for_command_line(call.args[0].value, None).startswith("-") for call in calls)


def test_a_file_named_like_a_flag_keeps_its_name(folder):
    clips.make_clip("in.mp4")
    Path("a --start b.mp4").touch()
    with pytest.raises(lumalift.LumaliftError, match=r"^a --start b.mp4 already exists; add overwrite=True"):
        lumalift.enhance_file("in.mp4", "a --start b.mp4")


def test_warnings_are_worded_too_and_also_in_a_folders_workers(folder):
    Path("in").mkdir()
    clips.make_clip("in/a.mp4", "-pix_fmt yuv444p")
    assert "(see chroma=)" in "".join(lumalift.enhance_file("in/a.mp4", "a.mp4").warnings)
    clips.make_clip("in/b.mp4", "-pix_fmt yuv444p")
    assert "(see --chroma)" in cli.run("enhance", "in", "-o", "out", "--jobs", 2).stderr


def test_serve_names_keys_of_its_file(folder):
    cv2.imwrite("grey.png", np.full((64, 96), 64, np.uint8))
    output = {"path": f"rtmp://127.0.0.1:{free_port()}/a/b", "codec": "ffv1"}
    camera = {"input": {"path": "grey.png", "bits": 10}, "stages": [], "output": output}
    with Served(folder, {"gate": camera}) as served:
        wait_for(lambda: "use `output: {codec: h264}`" in served.log)
        assert "`input: {bits: 10}` has no effect" in served.log
