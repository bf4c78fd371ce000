"""Rewrites tests/pins from what the code does now. Read the diff before you commit it."""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support import pins
from support.pinned_interface import INTERFACES
from support.pinned_pixels import CHAINS, pins_of

NAMES = [*CHAINS, *INTERFACES]
MAY_CHANGE = {"presets"}


def current(name: str) -> dict[str, str]:
    if name in INTERFACES:
        return INTERFACES[name]()
    return {key: value for chain in CHAINS[name] for key, value in pins_of(chain).items()}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(NAMES)}; all if none is given")
    parser.add_argument(
        "--break-released",
        action="store_true",
        help="also change or remove pins of published methods, flags, the API and config keys",
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"there are no pins called {', '.join(sorted(unknown))}; choose from {', '.join(NAMES)}")
    refused = False
    for name in arguments.names or NAMES:
        pinned, found = pins.read(name), current(name)
        changes = pins.broken(pinned, found)
        if changes and name not in MAY_CHANGE and not arguments.break_released:
            print(*changes, sep="\n")
            print(f"{name}: not renewed, as users rely on these. Mend the code, or pass --break-released.")
            refused = True
        else:
            pins.write(name, found)
            print(f"{name}: {len(found.keys() - pinned.keys())} added, {len(changes)} changed or removed")
    return int(refused)


if __name__ == "__main__":
    sys.exit(main())
