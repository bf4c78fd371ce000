"""The look that plots, sheets and video labels share. Users' text is drawn as text, whatever it holds."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import matplotlib.style
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.textpath import text_to_path

from lumalift.pipeline.io_settings import OutputSettings

INK, FAINT, ACCENT = "#1a1a1a", "#8c8c8c", "#0b62a4"
POINTS_PER_INCH = 72
_FONT = "DejaVu Sans"
_DPI = 200
_STYLE = {
    "font.size": 7,
    "text.parse_math": False,
    "text.color": INK,
    "axes.edgecolor": FAINT,
    "axes.linewidth": 0.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    **{f"{axis}tick.color": FAINT for axis in "xy"},
    **{f"{axis}tick.labelcolor": INK for axis in "xy"},
    **{f"{axis}tick.labelsize": 6 for axis in "xy"},
    **{f"{axis}tick.major.{key}": 2 for axis in "xy" for key in ("size", "pad")},
    **{f"{axis}tick.major.width": 0.5 for axis in "xy"},
}


@contextmanager
def house_style(texts: Iterable[str]) -> Iterator[None]:
    """The style to draw in, in place of the user's matplotlibrc, with fonts for the letters of `texts`."""
    style = {**_STYLE, "font.family": _fonts_for("".join(texts))}
    with matplotlib.style.context(style, after_reset=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _fonts_for(text: str) -> list[str]:
    def lacking(letters: set[int], font_file: str) -> set[int]:
        return letters - font_manager.get_font(font_file).get_charmap().keys()

    families = [_FONT]
    missing = lacking({ord(letter) for letter in text if letter.isprintable()}, font_manager.findfont(_FONT))
    for font in font_manager.fontManager.ttflist:
        if missing and font.weight == 400 and font.style == "normal" and "Last Resort" not in font.name:
            with suppress(OSError, RuntimeError):  # removed since it was listed, or not scalable
                if (rest := lacking(missing, font.fname)) != missing:
                    families.append(font.name)
                    missing = rest
    return families


def text_width(text: str, size: float) -> float:
    """The width of a line of text, in points."""
    font = font_manager.FontProperties(size=size)
    return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])


def fitted(text: str, width: float, size: float) -> str:
    """One printable line of at most `width` points. It loses its middle, since names differ at their ends."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    short, keep = text, min(len(text), int(4 * width / size))
    while keep > 0 and text_width(short, size) > width:
        keep -= 1
        short = f"{text[: keep - keep // 2]}…{text[len(text) - keep // 2 :]}"
    return short


def save(figure: Figure, path: Path, kind: str, quality: int = OutputSettings().quality) -> None:
    """Writes the figure in the format `kind`. `quality` is for JPEG."""
    options = {"pil_kwargs": {"quality": quality, "subsampling": 0}} if kind in ("jpg", "jpeg") else {}
    figure.savefig(path, format=kind, dpi=_DPI, **options)  # type: ignore[arg-type]
