"""Finding fonts for names in scripts that Matplotlib's bundled fonts lack, such as Chinese.

Such text is drawn as outlines. Most East Asian fonts are not TrueType, and embedding them as if
they were gives a PDF or EPS file that viewers refuse.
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

BUNDLED_FONTS = ("STIXGeneral", "DejaVu Sans")  # both come with Matplotlib


def fit_fonts(figure: Figure) -> str:
    """Give each text the fonts that it needs. Returns the characters that no font has."""
    missing = ""
    for text in figure.findobj(Text):
        needed = [char for char in text.get_text() if needs_system_font(char)]
        if not needed:
            continue
        families = list(dict.fromkeys([*text.get_fontfamily(), *BUNDLED_FONTS]))
        for char in needed:
            if any(_has_character(family, char) for family in families):
                continue
            if family := _family_with(char):
                families.append(family)
            elif unicodedata.category(char) != "Cf":  # a format character is invisible anyway
                missing += char
        text.set_fontfamily(families)
        # With any path effect, Matplotlib draws the text as outlines and embeds no font.
        text.set_path_effects(text.get_path_effects() or [Normal()])
    return "".join(dict.fromkeys(missing))


def missing_font_warning(characters: str) -> str:
    """The warning for the characters that `fit_fonts` returned."""
    some = "".join(dict.fromkeys(characters))[:12]
    return (
        f"no installed font has {some}, so the figures show boxes; install one that "
        "does, such as Noto Sans CJK for East Asian scripts"
    )


def needs_system_font(char: str) -> bool:
    if char.isascii():
        return False
    return not any(_has_character(family, char) for family in BUNDLED_FONTS)


@cache
def _has_character(family: str, char: str) -> bool:
    file = findfont(FontProperties(family=[family], style="normal", weight="normal"))
    return bool(get_font(file).get_char_index(ord(char)))


@cache
def _family_with(char: str) -> str | None:
    """A font family of the system that has the character.

    The system is asked, because Matplotlib's own list misses fonts installed after its first use.
    """
    for file, font in _system_fonts():
        if font.scalable and font.get_char_index(ord(char)):
            with suppress(OSError, RuntimeError, ValueError):
                fontManager.addfont(file)
                if _has_character(font.family_name, char):
                    return font.family_name
    return None


def _system_fonts() -> Iterator[tuple[str, FT2Font]]:
    """Each font's file and the font itself, with the regular faces first."""
    for file in sorted(_font_files(), key=lambda file: ("regular" not in file.lower(), file)):
        if "lastresort" in Path(file).name.lower():  # it has a box for every character
            continue
        with suppress(OSError, RuntimeError):
            yield file, FT2Font(file)


@cache
def _font_files() -> list[str]:
    return findSystemFonts()
