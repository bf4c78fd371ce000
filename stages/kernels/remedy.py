"""How to get the compiled kernels, in the words of the user's own system."""

import platform
import sys

_LINUX_COMMANDS = {
    "debian": "sudo apt install build-essential python3-dev",
    "fedora": "sudo dnf install gcc python3-devel",
    "suse": "sudo zypper install gcc python3-devel",
    "arch": "sudo pacman -S gcc",
    "alpine": "apk add build-base python3-dev",
}


def _linux_families() -> list[str]:
    """This distribution and those that it derives from."""
    try:
        release = platform.freedesktop_os_release()
    except (OSError, ValueError):
        return []
    return [release["ID"], *release.get("ID_LIKE", "").split()]


def _get_a_compiler(system: str) -> str:
    if system == "win32":
        return 'install Microsoft C++ Build Tools with "Desktop development with C++"'
    if system == "darwin":
        return "run `xcode-select --install`"
    commands = (f"run `{_LINUX_COMMANDS[name]}`" for name in _linux_families() if name in _LINUX_COMMANDS)
    return next(commands, "install a C compiler and Python's headers")


def remedy() -> str:
    return f"install a lumalift wheel built for this system, or {_get_a_compiler(sys.platform)} and reinstall"
