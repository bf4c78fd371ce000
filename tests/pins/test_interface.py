"""What was released is still there. Additions pass."""

import pytest

from support import pins
from support.pinned_interface import INTERFACES


@pytest.mark.parametrize("name", INTERFACES)
def test_nothing_released_has_changed_or_gone(name):
    pins.check(pins.read(name), INTERFACES[name]())


def test_only_additions_pass():
    pinned = {"--fast": "switch"}
    assert not pins.broken(pinned, pinned | {"--slow": "switch"})
    assert pins.broken(pinned, {"--fast": "takes 1 int"})
    assert pins.broken(pinned, {})
