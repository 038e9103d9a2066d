"""Names in scripts that Matplotlib's own fonts lack.

They are drawn as outlines. Most East Asian fonts are not TrueType, and embedded as such they give
a PDF or EPS file that viewers refuse.
"""

import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, findSystemFonts, fontManager, get_font
from matplotlib.ft2font import FT2Font
from matplotlib.patheffects import Normal
from matplotlib.text import Text

OWN_FONTS = ("STIXGeneral", "DejaVu Sans")  # both ship with Matplotlib


def fit_fonts(figure: Figure) -> str:
    """Give each text the fonts that it needs. Returns the characters that no font has."""
    missing: dict[str, None] = {}
    for text in figure.findobj(Text):
        if foreign := [char for char in text.get_text() if is_foreign(char)]:
            families = list(OWN_FONTS)
            for char in foreign:
                if not any(_has(family, char) for family in families):
                    if family := _family_with(char):
                        families.append(family)
                    elif unicodedata.category(char) != "Cf":  # those are never seen
                        missing[char] = None
            text.set_fontfamily(families)
            text.set_path_effects(text.get_path_effects() or [Normal()])
    return "".join(missing)


def missing_font(characters: str) -> str:
    """The warning for what `fit_fonts` returned."""
    some = "".join(dict.fromkeys(characters))[:12]
    return (
        f"no installed font has {some}, so the figures show boxes; install one that "
        "does, such as Noto Sans CJK for East Asian scripts"
    )


def is_foreign(char: str) -> bool:
    return not char.isascii() and not any(_has(family, char) for family in OWN_FONTS)


@cache
def _has(family: str, char: str) -> bool:
    file = findfont(FontProperties(family=[family], style="normal", weight="normal"))
    return bool(get_font(file).get_char_index(ord(char)))


@cache
def _family_with(char: str) -> str | None:
    """Asks the system, since Matplotlib's own list misses fonts installed after its first use."""
    for file, font in _system_fonts():
        if font.scalable and font.get_char_index(ord(char)):
            with suppress(OSError, RuntimeError, ValueError):
                fontManager.addfont(file)
                if _has(font.family_name, char):
                    return font.family_name
    return None


def _system_fonts() -> Iterator[tuple[str, FT2Font]]:
    """Upright faces of normal weight come first. A last-resort font has only boxes."""
    for file in sorted(_font_files(), key=lambda file: ("regular" not in file.lower(), file)):
        if "lastresort" not in Path(file).name.lower():
            with suppress(OSError, RuntimeError):
                yield file, FT2Font(file)


@cache
def _font_files() -> list[str]:
    return findSystemFonts()
