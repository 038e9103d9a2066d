"""Users' text in a figure: escaped, measured, shortened and wrapped.

Matplotlib would typeset anything between two dollar signs. `literal` prevents that, except for the
formulas that the user has allowed with `--math`. The other functions here call it themselves.
"""

import re
from functools import cache

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from covert_cli.report.comparison.naming import split_at_formulas
from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.fonts import BUNDLED_FONTS, needs_system_font
from covert_cli.report.figures.drawing.theme import current_theme
from covert_cli.scenario.text import printable

_MAX_CHARACTERS = 200
_TYPESET = re.compile(r"(?<!\\)\$(.+?)(?<!\\)\$")  # a formula, in text that has been escaped
_WORD = re.compile(r"(?:\\\$|\$[^$]*\$|\S)+")  # a formula counts as one word, even with spaces


def literal(text: str, most: int = _MAX_CHARACTERS) -> str:
    """The text, escaped for Matplotlib. A long one loses its middle, unless it has a formula."""
    pieces = split_at_formulas(printable(text), current_theme().naming.formulas)
    if len(pieces) == 1 and len(pieces[0]) > most:
        (whole,) = pieces
        pieces = [f"{whole[: most // 2]}…{whole[-((most - 1) // 2) :]}"]
    pieces[::2] = [piece.replace("$", r"\$") for piece in pieces[::2]]
    return "".join(pieces)


def fitted(text: str, width_in: float) -> str:
    """The text, escaped, and shortened until it fits the width."""
    most = min(len(printable(text)), _MAX_CHARACTERS)
    while most > 3 and text_width_in(literal(text, most)) > width_in:
        most = int(0.93 * most)
    return literal(text, most)


def wrapped(text: str, width_in: float) -> list[str]:
    """The text, escaped, and broken between words into lines that fit the width."""
    lines: list[str] = []
    for word in _WORD.findall(literal(text, len(printable(text)))):
        if "$" not in word:
            word = fitted(word, width_in)
        if lines and text_width_in(f"{lines[-1]} {word}") <= width_in:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def text_width_in(escaped: str) -> float:
    """About how wide one line of escaped text is, in the current size of type."""
    return _default_width_in(escaped) * style.font_scale()


@cache
def _default_width_in(escaped: str) -> float:
    shown = _TYPESET.sub(_as_plain_symbols, escaped).replace(r"\$", "S")
    # A character of another script, such as Chinese, is about as wide as a long dash.
    shown = "".join("—" if needs_system_font(char) else char for char in shown)
    font = FontProperties(
        family=list(BUNDLED_FONTS), size=style.FONT_PT, style="normal", weight="normal"
    )
    width_pt, _, _ = text_to_path.get_text_width_height_descent(shown, font, False)
    return float(width_pt / 72)


def _as_plain_symbols(formula: re.Match[str]) -> str:
    """Plain text that is about as wide as the formula. Each command becomes one letter."""
    return re.sub(r"[{}_^]", "", re.sub(r"\\[a-zA-Z]+", "x", formula[1]))
