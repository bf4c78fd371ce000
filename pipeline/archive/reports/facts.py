"""Checksums of files, the versions in use, and paths that hold when a folder moves."""

import hashlib
import os
import platform
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from lumalift import __version__, stages
from lumalift.errors import LumaliftError
from lumalift.pipeline import opencv_install
from lumalift.pipeline.archive.reports.model import CpuInfo, Digest
from lumalift.pipeline.config.dump import to_data
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.media.info import FFMPEG_VERSION
from lumalift.pipeline.media.names import Pattern
from lumalift.stages import kernels

_READ_BYTES = 1 << 20
_LIBRARIES = ["av", "numpy"]


def files_of(path: str | Path) -> list[Path]:
    """The regular file of this name, or the numbered pictures that it stands for."""
    if os.path.lexists(path):
        return [Path(path)] if Path(path).is_file() else []
    pattern = Pattern.parse(str(path))
    return [file for _, file in pattern.existing() if file.is_file()] if pattern else []


def digest(path: str | Path) -> Digest:
    files = files_of(path)
    if not files:
        raise LumaliftError(f"{path} does not exist or is not a file; check the name and the folder")
    checksum, size = hashlib.sha256(), 0
    for file in files:
        try:
            with file.open("rb") as stream:
                while block := stream.read(_READ_BYTES):
                    checksum.update(block)
                    size += len(block)
        except OSError as error:
            raise LumaliftError(f"cannot read {file}: {error.strerror}; check the file") from error
    return Digest(path=str(path), bytes=size, sha256=checksum.hexdigest())


def versions() -> dict[str, str]:
    found = {
        "lumalift": __version__,
        "stages": stage_code(),
        "python": platform.python_version(),
        "ffmpeg": FFMPEG_VERSION,
    }
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    if opencv := opencv_install.in_use():
        found["opencv"] = opencv.version
    return found | {"system": f"{platform.system()} {platform.machine()}"}


def processor() -> CpuInfo:
    extensions = np.show_config("dicts").get("SIMD Extensions", {})
    features = [*extensions.get("baseline", ()), *extensions.get("found", ())]
    return CpuInfo(features=features, kernels=kernels.active())


@cache
def stage_code() -> str:
    """A digest of the stages' source, which tells two checkouts of one version apart.

    It covers only the Python files. That is enough only while each C kernel agrees to the bit with its
    Python twin: a change to the C alone would go unnoticed.
    """
    sources = sorted(Path(stages.__file__).parent.rglob("*.py"), key=Path.as_posix)
    return hashlib.sha256("".join(path.read_text("utf-8") for path in sources).encode()).hexdigest()[:12]


def pinned(config: Config) -> dict[str, Any]:
    """Every setting, defaults included, without the input's and output's paths."""
    data = to_data(config, with_defaults=True)
    for side in ("input", "output"):
        del data[side]["path"]
    del data["record"]  # it has no say in a file's job
    return data


def relative(path: str | Path, folder: Path) -> str:
    """The way from the folder to the path. Links to folders are resolved, or `..` would mislead."""
    path = Path(os.path.abspath(path)) if Path(path).name in ("", "..") else Path(path)  # noqa: PTH100
    real = path.parent.resolve() / path.name
    try:
        return Path(os.path.relpath(real, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return real.as_posix()


def with_paths(value: Any, paths: dict[str, str]) -> Any:
    """A stored config with its pictures' paths exchanged."""
    if isinstance(value, dict):
        return {key: with_paths(inner, paths) for key, inner in value.items()}
    if isinstance(value, list):
        return [with_paths(inner, paths) for inner in value]
    return paths.get(value, value)
