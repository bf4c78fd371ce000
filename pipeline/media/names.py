"""The names that inputs and outputs go by: files, the standard streams and numbered pictures."""

import re
from dataclasses import dataclass
from pathlib import Path

STANDARD_STREAM = "-"


def input_name(path: str) -> str:
    return "standard input" if path == STANDARD_STREAM else path


def output_name(target: str) -> str:
    return "standard output" if target == STANDARD_STREAM else target


def file_url(path: str | Path) -> str:
    """With its protocol spelt out, a name with a colon is never taken for an address."""
    return f"file:{Path(path).absolute()}"


@dataclass(frozen=True)
class Pattern:
    """A name such as frame%04d.png."""

    folder: Path
    prefix: str
    digits: int
    suffix: str

    @classmethod
    def parse(cls, path: str) -> "Pattern | None":
        """None unless the file's name has a %d or a %0Nd."""
        match = re.fullmatch(r"(.*)%(\d{0,2})d(.*)", Path(path).name, re.DOTALL)
        return cls(Path(path).parent, match[1], int(match[2] or 0), match[3]) if match else None

    def name(self, number: int) -> str:
        return f"{self.prefix}{number:0{self.digits}}{self.suffix}"

    def existing(self) -> list[tuple[int, Path]]:
        """The matching files by number, so that 9 comes before 10."""
        form = re.compile(rf"{re.escape(self.prefix)}([0-9]{{{self.digits or 1},}}){re.escape(self.suffix)}")
        paths = self.folder.iterdir() if self.folder.is_dir() else ()
        return sorted((int(match[1]), path) for path in paths if (match := form.fullmatch(path.name)))
