"""The configs that ship in the package."""

from pathlib import Path

from lumalift import configs

DEFAULT_PRESET = "auto"


def preset_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(configs.__file__).parent.glob("*.yaml"))}


def former_preset(path: Path) -> Path | None:
    """The preset as it was first released, if that is kept."""
    former = path.parent / "former" / path.name
    return former if former.is_file() else None


def preset_summary(path: Path) -> str:
    """The comment on a preset's first line."""
    return path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
