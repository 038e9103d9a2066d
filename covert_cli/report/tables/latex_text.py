"""A user's text in LaTeX, where it must stay text."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache
from itertools import groupby

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.report.comparison.naming import split_at_formulas
from covert_cli.scenario.text import printable, shown

# XeTeX and LuaTeX take any character. pdfTeX stops at one that it lacks, so it gets the code.
_UNSUPPORTED = r"\covertText"
_DEFINITION = rf"\providecommand{{{_UNSUPPORTED}}}[2]{{\ifdefined\Umathchar#1\else#2\fi}}"

_MATH_CHARACTERS = "αβγδεζηθικλμνξπρςστυφχψωΓΔΘΛΞΠΣΥΦΨΩϵϕµ±×·≤≥≠≈∞→∗†"
_MATH_COMMANDS = """alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi
rho varsigma sigma tau upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi
Psi Omega epsilon phi mu pm times cdot leq geq neq approx infty to ast dagger"""
_MATH = dict(zip(_MATH_CHARACTERS, _MATH_COMMANDS.split(), strict=True))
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
    "“": r"\textquotedblleft{}",
    "”": r"\textquotedblright{}",
    "–": r"\textendash{}",
    "—": r"\textemdash{}",
    "−": r"\ensuremath{-}",
    "…": r"\dots{}",
    "°": r"\ensuremath{^\circ}",
    "\u00a0": "~",
}
_MISSING_LATIN = "ÐðÞþĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲųſ"  # the Latin letters that the default fonts lack
_LIGATURE = re.compile(r"([-',])(?=\1)")  # TeX would join `--` into a dash, and so on


def as_latex_text(text: str, formulas: Sequence[str] = ()) -> str:
    """The text with every special character escaped, except in the `formulas`."""
    pieces = split_at_formulas(text, formulas)
    pieces[::2] = map(_escaped, pieces[::2])
    pieces[1::2] = map(_formula, pieces[1::2])
    return "".join(pieces)


def definitions_for(latex: str) -> list[str]:
    """The lines that define what `as_latex_text` has used in this LaTeX."""
    return [_DEFINITION] if _UNSUPPORTED in latex else []


def unsupported_text(latex: str) -> list[str]:
    """The pieces of text that pdfTeX will show as codes."""
    return list(dict.fromkeys(re.findall(rf"{re.escape(_UNSUPPORTED)}{{(.*?)}}", latex)))


def _formula(formula: str) -> str:
    """A formula as the user wrote it, with Greek letters as commands. It must not end the table."""
    unescaped = re.sub(r"\\.", "", formula)
    depth = 0
    for char in unescaped:
        if char == "{":
            depth += 1
        elif char == "}":
            depth -= 1
            if depth < 0:
                break
    if depth:
        cause = f"the braces of the formula {shown(formula)} do not match"
        raise ScenarioError([Mistake("--math", cause)])
    formula = re.sub(r"(?<!\\)[%#&]", r"\\\g<0>", formula)
    return "".join(rf"{{\{_MATH[char]}}}" if char in _MATH else char for char in formula)


@cache
def _escaped(text: str) -> str:
    pieces = []
    for is_supported, run in groupby(unicodedata.normalize("NFC", printable(text)), _is_supported):
        chars = "".join(run)
        if is_supported:
            pieces += [_ESCAPES.get(char, char) for char in chars]
        else:
            codes = " ".join(f"U+{ord(char):04X}" for char in chars)
            pieces.append(f"{_UNSUPPORTED}{{{chars}}}{{[{codes}]}}")
    return _LIGATURE.sub(r"\1{}", "".join(pieces))


def _is_supported(char: str) -> bool:
    """Whether pdfTeX can show the character with its default fonts."""
    is_latin = "À" <= char <= "ſ" and char not in _MISSING_LATIN
    return char.isascii() or is_latin or char in _ESCAPES or char in "‘’"
