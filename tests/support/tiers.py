"""A test's tier follows from what its file imports, so there is nothing to mark and nothing to forget."""

import ast
from functools import cache

IMPORTS = {
    "system": {"subprocess", "support.browser", "support.cli", "support.preview", "support.rtsp"},
    "integration": {"av", "support.batches", "support.clips", "support.live", "support.pinned_pixels"},
}
"""The first tier that matches wins. A file that imports none of these holds unit tests."""
TIMEOUTS = {"unit": 120, "integration": 300, "system": 900}
"""Seconds after which a test counts as hung, however loaded the machine."""
UNIT_CPU_SECONDS = 5


def tier_of(test):
    """A marker such as `@pytest.mark.integration` beats the imports."""
    marked = (marker.name for marker in test.iter_markers() if marker.name in TIMEOUTS)
    implied = (tier for tier, modules in IMPORTS.items() if modules & _imports(test.path))
    return next(marked, None) or next(implied, "unit")


@cache
def _imports(path):
    names = set()
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    return names
