"""The files in tests/pins, which hold one `key = value` a line."""

from pathlib import Path

FOLDER = Path(__file__).parents[1] / "pins"
_HEADER = "# Written by scripts/renew_pins.py.\n"


def read(name):
    path = FOLDER / f"{name}.txt"
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    return dict(line.split(" = ", 1) for line in lines if not line.startswith("#"))


def write(name, pins):
    lines = [f"{key} = {value}\n" for key, value in pins.items()]
    (FOLDER / f"{name}.txt").write_text(_HEADER + "".join(lines), encoding="utf-8", newline="\n")


def broken(pinned, found):
    """A description of each pin that has changed or gone. Additions break nothing."""
    return [
        f"{key}\n  pinned: {value}\n  now:    {found.get(key, '(gone)')}"
        for key, value in pinned.items()
        if found.get(key) != value
    ]


def check(pinned, found):
    assert pinned, "there are no pins yet: run scripts/renew_pins.py"
    if changes := broken(pinned, found):
        raise AssertionError("\n".join([*changes, "If this is meant, run scripts/renew_pins.py."]))
