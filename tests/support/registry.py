"""Lets a test register stages that no other test sees."""

import pytest

from lumalift.stages.catalog import stage_types
from lumalift.stages.stage import BUILT_IN, CUSTOM


@pytest.fixture(autouse=True)
def restored_registry():
    stage_types()
    before = dict(BUILT_IN), dict(CUSTOM)
    yield
    for registry, entries in zip((BUILT_IN, CUSTOM), before, strict=True):
        registry.clear()
        registry.update(entries)
