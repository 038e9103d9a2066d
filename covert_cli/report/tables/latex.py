"""Tables as LaTeX that needs booktabs alone, and in which a user's text is only ever text."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import groupby

from covert_cli.report.tables.cells import Cell, FormattedTable, Number
from covert_cli.scenario.keys import SYMBOLS
from covert_cli.scenario.text import printable

_ROWS_A_PAGE = 36  # a longer table goes on in another
_LONGEST_LINE = 20  # characters; a column with longer text is wrapped
_FLOATS_AT_ONCE = 10  # LaTeX holds back only so many
_FOREIGN = "\\covertText"
# XeTeX and LuaTeX take any character. pdfTeX stops at one that it lacks, so it gets the code.
_DEFINITION = rf"\providecommand{{{_FOREIGN}}}[2]{{\ifdefined\Umathchar#1\else#2\fi}}"

_HEADINGS = {
    SYMBOLS["I"]: "$I$",
    SYMBOLS["K"]: "$K$",
    SYMBOLS["eps"]: r"$\varepsilon$",
    SYMBOLS["PJ"]: "$P_J$ (W)",
    SYMBOLS["Pmax"]: r"$P_{\max}$ (W)",
    SYMBOLS["T"]: "$T$ (s)",
    "PJ_dbm": "$P_J$ (dBm)",
    "Pmax_dbm": r"$P_{\max}$ (dBm)",
}
_GREEK = """alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho
varsigma sigma tau upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi
Omega epsilon phi mu pm times cdot leq geq neq approx infty to ast"""
_MATH = dict(zip("αβγδεζηθικλμνξπρςστυφχψωΓΔΘΛΞΠΣΥΦΨΩϵϕµ±×·≤≥≠≈∞→∗", _GREEK.split(), strict=True))
_ESCAPES = {
    **{char: rf"\{char}" for char in "#$%&_{}"},
    **{char: rf"\ensuremath{{\{name}}}" for char, name in _MATH.items()},
    **{char: rf"\textsuperscript{{{digit}}}" for digit, char in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{char: rf"\textsubscript{{{digit}}}" for digit, char in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "–": r"\textendash{}",
    "—": r"\textemdash{}",
    "−": r"\ensuremath{-}",
    "…": r"\dots{}",
    "°": r"\ensuremath{^\circ}",
    "\u00a0": "~",
}
_NEED_T1 = "ÐðÞþĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲųſ"  # of the Latin letters, which the default fonts lack
_LIGATURE = re.compile(r"([-',])(?=\1)")


def as_latex(sheets: Sequence[FormattedTable]) -> str:
    floats = [text for sheet in sheets for text in _floats(sheet)]
    for at in range(_FLOATS_AT_ONCE - 1, len(floats) - 1, _FLOATS_AT_ONCE):
        floats[at] += "\\clearpage\n"
    body = "\n".join(floats)
    return "% Needs \\usepackage{booktabs}\n" + f"{_DEFINITION}\n" * (_FOREIGN in body) + body


def foreign_text(latex: str) -> list[str]:
    """The pieces of text that pdfTeX will show as codes."""
    return list(dict.fromkeys(re.findall(rf"{re.escape(_FOREIGN)}{{(.*?)}}", latex)))


def _floats(sheet: FormattedTable) -> Iterator[str]:
    wrapped = [_is_long(sheet, at) for at in range(sheet.texts)]
    columns = "".join(r"p{0.24\linewidth}" if long else "l" for long in wrapped)
    columns += "r" * (len(sheet.headings) - sheet.texts)
    heading = " & ".join(_HEADINGS.get(text) or escaped(text) for text in sheet.headings)
    between = ["    \\addlinespace"] * any(len(group) > 1 for group in sheet.groups)
    for number, page in enumerate(_pages(sheet.groups)):
        caption = f"{'Continued.' if number else sheet.caption} ({sheet.title})"
        rows = [line for group in page for line in (*between, *(_row(r, wrapped) for r in group))]
        lines = [
            r"\begin{table}",
            r"  \centering",
            rf"  \caption{{{escaped(caption)}}}",
            r"  \smallskip\small\setlength{\tabcolsep}{4pt}",
            rf"  \begin{{tabular}}{{{columns}}}",
            r"    \toprule",
            rf"    {heading} \\",
            r"    \midrule",
            *rows[len(between) :],
            r"    \bottomrule",
            r"  \end{tabular}",
            r"\end{table}",
        ]
        yield "\n".join(lines) + "\n"


def _pages(groups: Sequence[list[list[Cell]]]) -> Iterator[Sequence[list[list[Cell]]]]:
    """A point's rows stay together. The space between two points takes half a row."""
    start, height = 0, 0.0
    for at, group in enumerate(groups):
        own = sum(map(_lines, group)) + 0.5 * (len(group) > 1)
        if height and height + own > _ROWS_A_PAGE:
            yield groups[start:at]
            start, height = at, 0.0
        height += own
    yield groups[start:]


def _lines(row: Sequence[Cell]) -> int:
    return max(math.ceil(len(cell) / _LONGEST_LINE) for cell in row if isinstance(cell, str))


def _is_long(sheet: FormattedTable, column: int) -> bool:
    return any(len(str(row[column])) > _LONGEST_LINE for group in sheet.groups for row in group)


def _row(cells: Sequence[Cell], wrapped: Sequence[bool]) -> str:
    texts = [_math(cell) if isinstance(cell, Number) else escaped(cell) for cell in cells]
    for at, long in enumerate(wrapped):
        texts[at] = r"\raggedright " * (long and bool(texts[at])) + texts[at]
    text = " & ".join(texts)
    guard = "{}" * text.lstrip().startswith(("[", "*"))  # or the line above takes it for its own
    return rf"    {guard}{text} \\"


def _math(number: Number) -> str:
    text = r" \pm ".join(filter(None, number))
    if "e" in text:
        text = re.sub(r"e\+?(-?)0*(\d+)", r"{\\times}10^{\1\2}", text)
    return f"${text}$"


@cache
def escaped(text: str) -> str:
    pieces = []
    for known, run in groupby(unicodedata.normalize("NFC", printable(text)), _is_known):
        chars = "".join(run)
        if known:
            pieces += [_ESCAPES.get(char, char) for char in chars]
        else:
            codes = " ".join(f"U+{ord(char):04X}" for char in chars)
            pieces.append(f"{_FOREIGN}{{{chars}}}{{[{codes}]}}")
    return _LIGATURE.sub(r"\1{}", "".join(pieces))


def _is_known(char: str) -> bool:
    latin = "À" <= char <= "ſ" and char not in _NEED_T1
    return char.isascii() or latin or char in _ESCAPES or char in "‘’“”"
