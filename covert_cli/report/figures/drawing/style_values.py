"""Readers of the single values in a style file. Each raises ValueError with the cause."""

import math
from difflib import get_close_matches
from typing import Any

import matplotlib
from matplotlib.colors import is_color_like, to_hex, to_rgba
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.legend import Legend
from matplotlib.markers import MarkerStyle
from matplotlib.mathtext import MathTextParser

from covert_cli.report.comparison.naming import formulas_in
from covert_cli.report.figures.drawing.theme import ABOVE, NOWHERE
from covert_cli.scenario import values
from covert_cli.scenario.text import keyword, plain, shown

_LINE_STYLES = ("-", "--", "-.", ":", "solid", "dashed", "dashdot", "dotted", "none")
_REFUSED_SETTINGS = {
    "text.usetex": "would run every label as LaTeX; use --math for formulas",
    "text.parse_math": "cannot be changed; use --math for formulas",
    "axes.prop_cycle": "has no effect; set each scheme's color under `schemes`",
    "savefig.format": "has no effect; use --format",
    **dict.fromkeys(("backend", "interactive", "toolbar"), "has no effect on files; delete it"),
}
_RANGES = {  # outside these, Matplotlib fails or takes gigabytes
    "font.size": (2, 72),
    "savefig.dpi": (10, 1200),
    "figure.figsize": (1, 20),
}


def not_empty(value: Any) -> Any:
    if value is None or str(value).strip() == "":
        raise ValueError('has no value; give one, in quotes if it begins with #, as in "#0072B2"')
    return value


def label(value: Any) -> str:
    """One line of text. An empty one removes an axis's label."""
    return "" if value in (None, "") else values.name(value)


def label_with_formulas(value: Any) -> str:
    text = label(value)
    check_formulas(text)
    return text


def check_formulas(text: str) -> None:
    """Refuse a formula that Matplotlib could not typeset."""
    for formula in formulas_in([text]):
        try:
            MathTextParser("path").parse(formula)
        except (ValueError, RecursionError) as error:
            reason = str(error).strip().splitlines()[-1].partition(": ")[2].partition("(at char")[0]
            raise ValueError(
                f"the formula {shown(formula)} cannot be typeset ({reason.strip() or 'too deep'})"
            ) from None


def color(value: Any) -> str:
    """A name, a code such as "#0072B2", or a list of red, green and blue from 0 to 1."""
    given = not_empty(value)
    if isinstance(given, list | tuple):
        given = tuple(map(_number, given))
    if not is_color_like(given):
        raise ValueError(
            f'`{shown(value)}` is not a colour; give a name such as red, a code such as "#0072B2", '
            "or three numbers from 0 to 1"
        )
    if to_rgba(given)[3] < 1:
        raise ValueError("must not be transparent, since EPS files cannot show that")
    return to_hex(given)


def linestyle(value: Any) -> Any:
    """One of Matplotlib's line styles, or a list of the lengths of dashes and gaps."""
    if isinstance(value, list | tuple) and value and len(value) % 2 == 0:
        lengths = tuple(map(_number, value))
        if min(lengths) > 0:
            return 0, lengths
    elif (name := plain(str(value)).lower()) in _LINE_STYLES:
        return name
    raise ValueError(
        "must be solid, dashed, dashdot, dotted, none, or lengths of dashes and gaps such as "
        f"[4, 2], not `{shown(value)}`"
    )


def marker(value: Any) -> str:
    if value is None or value == "" or keyword(str(value)) == "none":
        return "none"
    if isinstance(value, str) and value in MarkerStyle.markers:
        return value
    by_name = {name: code for code, name in MarkerStyle.markers.items() if isinstance(code, str)}
    if keyword(str(value)) in by_name:  # such as circle or square
        return by_name[keyword(str(value))]
    raise ValueError(
        f"must be a marker of Matplotlib, such as o, s, ^, v, D, x or none, not `{shown(value)}`"
    )


def limits(value: Any) -> tuple[float | None, float | None]:
    """The two ends of an axis. An end that is null is chosen from the data."""
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"must be two numbers, as in [0, 20] or [0, null], not `{shown(value)}`")
    first, last = (None if end is None else _number(end) for end in value)
    if first is not None and first == last:
        raise ValueError("must be two different numbers")
    return first, last


def legend(value: Any) -> str:
    """Where the legend stands: true or false, or a place inside the axes."""
    word = keyword(str(value)).replace("_", " ").replace("centre", "center")
    if word in ("true", "yes", "on", ABOVE):
        return ABOVE
    if word in ("false", "no", "off", NOWHERE):
        return NOWHERE
    if word in Legend.codes:
        return word
    raise ValueError(f"must be true, false, {', '.join(Legend.codes)}, not `{shown(value)}`")


def setting(name: str, value: Any) -> Any:
    """The value of one of Matplotlib's settings, as Matplotlib reads it."""
    if name in _REFUSED_SETTINGS:
        raise ValueError(_REFUSED_SETTINGS[name])
    if name not in matplotlib.rcParams:
        close = get_close_matches(name, list(matplotlib.rcParams), 1)
        hint = f"did you mean {close[0]}?" if close else "see Matplotlib's rcParams"
        raise ValueError(f"is not a setting of Matplotlib; {hint}")
    try:
        settings: Any = matplotlib.RcParams({name: not_empty(value)})
    except (ValueError, TypeError) as error:
        raise ValueError(shown(str(error).removeprefix(f"Key {name}: "), 200)) from None
    read = settings[name]
    for number in read if isinstance(read, list) else [read]:
        low, high = _RANGES.get(name, (-math.inf, math.inf))
        if isinstance(number, int | float) and not (
            math.isfinite(number) and low <= number <= high
        ):
            within = f" from {low} to {high}" if name in _RANGES else ""
            raise ValueError(f"must be a number{within}, not `{shown(value)}`")
    return _installed_fonts(read) if name == "font.family" else read


def _installed_fonts(families: list[str]) -> list[str]:
    """Those of the families that are installed. Matplotlib would complain of each other one."""
    installed = []
    for family in families:
        try:
            findfont(FontProperties(family=[family]), fallback_to_default=False)
        except ValueError:
            continue
        installed.append(family)
    if not installed:
        raise ValueError(
            f"no font called {shown(', '.join(families))} is installed; serif, sans-serif and "
            "STIXGeneral always are"
        )
    return installed


def _number(value: Any) -> float:
    number = float(values.decimal(value))
    if not math.isfinite(number):
        raise ValueError(f"must be a finite number, not `{shown(value)}`")
    return number
