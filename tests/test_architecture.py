"""Imports flow one way."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# A module may import from its own layer and from those below it.
LAYERS = [
    ["stages"],
    ["pipeline"],
    ["pipeline.media"],
    ["pipeline.media.read", "pipeline.media.write"],
    ["pipeline.config"],
    ["pipeline.run", "pipeline.figures"],
    ["pipeline.jobs"],
    ["pipeline.archive"],
    ["pipeline.web", "pipeline.api"],
    ["pipeline.cli"],
]


def imports(folder):
    """Every import in the folder, those inside functions included, as (module, what it imports)."""
    for path in sorted((ROOT / folder).rglob("*.py")):
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((module, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{module} has a relative import"
                yield from ((module, f"{node.module}.{alias.name}") for alias in node.names)


def within(name, package):
    return f"{name}.".startswith(f"{package}.")


def layer(module):
    return max(index for index, names in enumerate(LAYERS) if any(within(module, name) for name in names))


@pytest.mark.parametrize("forbidden", ["lumalift.pipeline", "av", "threading"])
def test_stages_know_nothing_of_the_world(forbidden):
    found = list(imports("stages"))
    assert len(found) > 100
    assert not [pair for pair in found if within(pair[1], forbidden)]


def test_only_media_imports_av():
    users = {module for module, name in imports("pipeline") if within(name, "av")}
    assert users
    assert not [module for module in users if not within(module, "pipeline.media")]


def test_no_module_imports_from_a_higher_layer():
    inner = [
        (m, name.removeprefix("lumalift."))
        for m, name in imports("pipeline")
        if within(name, "lumalift.pipeline")
    ]
    assert not [(module, name) for module, name in inner if layer(name) > layer(module)]


@pytest.mark.parametrize(("one", "other"), [("read", "write"), ("write", "read")])
def test_reading_and_writing_do_not_import_each_other(one, other):
    found = list(imports(f"pipeline/media/{one}"))
    assert len(found) > 50
    assert not [pair for pair in found if within(pair[1], f"lumalift.pipeline.media.{other}")]
