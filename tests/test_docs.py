"""The manual's examples run as written, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from lumalift import enhance_file
from lumalift.pipeline.cli.commands import app
from lumalift.pipeline.web.serve.config import load_cameras
from lumalift.stages.catalog import stage_types
from support.cli import COMMAND
from support.clips import ffmpeg, make_clip

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def blocks(page, language):
    return [block for its_language, block in examples(page) if its_language == language]


def pages_with(language):
    return pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, language)], ids=lambda p: p.stem)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    make_clip(folder / "night.mp4", "-vf lutyuv=y=16+val/5 -g 10", seconds=3, size="160x120", sound=True)
    ffmpeg("-i", folder / "night.mp4", "-frames:v", "1", folder / "photo.png")
    (folder / "clips" / "gate").mkdir(parents=True)
    for name in ("one.mp4", "gate/two.mp4"):
        shutil.copy(folder / "night.mp4", folder / "clips" / name)
    return folder


@pytest.fixture
def desk(samples, folder):
    """The working folder, with the files that the examples name."""
    return Path(shutil.copytree(samples, folder, dirs_exist_ok=True))


def assert_succeeds(words, **options):
    done = subprocess.run(
        words, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=900, **options
    )
    assert done.returncode == 0, f"{words[-1]}\n{done.stderr}"


@pytest.mark.skipif(not shutil.which("bash"), reason="the examples are for a POSIX shell")
@pages_with("sh")
def test_commands_run(page, desk):
    """In one shell and in order, as a reader would type them. A config that begins with its name is saved."""
    script = [f'lumalift() {{ {shlex.join(COMMAND)} "$@"; }}']
    for language, block in examples(page):
        if language == "sh":
            script.append(block)
        elif language == "yaml" and (named := re.match(r"# (\w+\.yaml)\n", block)):
            script.append(f"printf %s {shlex.quote(block)} > {named[1]}")
    assert_succeeds(["bash", "-euxo", "pipefail", "-c", "\n".join(script)])


@pages_with("python")
def test_programs_run(page, desk):
    for block in blocks(page, "python"):
        assert_succeeds([sys.executable, "-P", "-c", block])


@pages_with("yaml")
def test_configs_run(page, desk, monkeypatch):
    for block in blocks(page, "yaml"):
        (desk / "example.yaml").write_text(block, encoding="utf-8")
        if block.startswith("# cameras.yaml"):
            monkeypatch.setenv("GATE_PASSWORD", "secret")
            assert load_cameras(desk / "example.yaml").cameras
            continue
        assert enhance_file("night.mp4", "out.mkv", config="example.yaml", overwrite=True).frames_written


def test_commands_that_need_equipment_have_valid_flags():
    root = typer.main.get_command(app)
    lines = [line for page in PAGES for block in blocks(page, "console") for line in block.splitlines()]
    commands = [shlex.split(line.removeprefix("$ "), comments=True) for line in lines]
    ours = [words[1:] for words in commands if words[:1] in (["lumalift"], ["scripts/run"])]
    assert len(ours) > 5
    for name, *arguments in ours:
        assert root.commands[name].make_context(name, arguments).params is not None


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_every_picture_is_shown():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    pictures = [path.name for path in (ROOT / "docs/pictures").iterdir()]
    assert pictures and [name for name in pictures if f"pictures/{name})" not in text] == []


def test_the_flags_and_parameters_in_the_prose_exist():
    commands = typer.main.get_command(app).commands.values()
    flags = {flag for command in commands for p in command.params for flag in p.opts + p.secondary_opts}
    for_developers = ("architecture", "install", "performance")
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES if page.stem not in for_developers)
    named = set(re.findall(r"`(--[\w-]+)", text))
    assert named and named - flags == set()
    stages = stage_types()
    keys = [(stage, key) for stage, key in re.findall(r"`([\w-]+)\.(\w+)`", text) if stage in stages]
    assert (
        keys and [(stage, key) for stage, key in keys if key not in stages[stage].params.model_fields] == []
    )
