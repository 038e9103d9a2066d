"""Units other than metres, watts and seconds, in a heading or in a row below the header."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.readers.names import VARIABLE_PREFIX
from covert_cli.readers.numbers import is_blank, is_number
from covert_cli.scenario.text import keyword, shown

_MAX_DB = 200  # A higher level would only overflow.


def _from_dbw(level_dbw: Floats) -> Floats:
    return 10 ** (np.minimum(level_dbw, _MAX_DB) / 10)


# How each of our units may be spelled. A share has no unit.
_OUR_UNITS = {"m": r"m|met(er|re)s?", "W": r"w|watts?", "s": r"s|sec(ond)?s?", "": "|_"}
# For each of our units, the others that convert to it.
_CONVERSIONS: dict[str, dict[str, Callable[[Floats], Floats]]] = {
    "m": {
        "km": lambda values: values * 1e3,
        "cm": lambda values: values / 1e2,
        "mm": lambda values: values / 1e3,
        "ft": lambda values: values * 0.3048,
    },
    "W": {
        "mW": lambda values: values / 1e3,
        "uW": lambda values: values / 1e6,
        "kW": lambda values: values * 1e3,
        "dBm": lambda values: _from_dbw(values - 30),
        "dBW": _from_dbw,
    },
    "s": {"ms": lambda values: values / 1e3, "min": lambda values: values * 60},
    "": {"%": lambda values: values / 1e2},
}
_INCONVERTIBLE = ("dB", "deg", "rad")
_OTHER_UNITS = {
    unit.lower(): unit for units in (*_CONVERSIONS.values(), _INCONVERTIBLE) for unit in units
}
_END_OF_HEADING = re.compile(r"(?<=.)(dbm|dbw|(?<=[\W_])[^\W\d_]+|%)[)\] ]*$")


def unit_in(cell: str) -> str | None:
    """The unit in a cell, spelled properly: "" for a blank or a dash, and None for other text."""
    word = keyword(cell[:20]).strip("()[] ").replace("μ", "u")
    for unit, spellings in _OUR_UNITS.items():
        if re.fullmatch(spellings, word):
            return unit
    return _OTHER_UNITS.get(word)


def is_ours(unit: str) -> bool:
    return unit in _OUR_UNITS


def is_row_of_units(cells: Iterable[object]) -> bool:
    """Whether a row holds at least one unit, and no number."""
    has_unit = False
    for cell in cells:
        if is_blank(cell):
            continue
        if not isinstance(cell, str) or is_number(cell):
            return False
        if unit_in(cell) or "°" in cell:
            has_unit = True
    return has_unit


def unit_to_convert(column: str, heading: str, unit_cell: object) -> str:
    """The unit in which our `column` is given, or "" if it needs no conversion.

    The unit may end the user's `heading`, or stand in the `unit_cell` below that. Raises
    `ValueError` with the cause if the two disagree, or if the unit does not convert to ours.
    """
    ours = _unit_of(column)
    if column.startswith(VARIABLE_PREFIX) and not ours:  # Only its System knows its unit.
        return ""
    remedy = f"give it in {ours}" if ours else "give it as a fraction"
    in_heading = _unit_in_heading(heading)
    if is_ours(in_heading) and in_heading != ours:  # The path `q_s` is not in seconds.
        in_heading = ""
    in_row = unit_in(unit_cell) if isinstance(unit_cell, str) else ""

    if in_row and in_heading and in_row != in_heading:
        both = f"`{shown(unit_cell)}` by the row of units, and in {in_heading} by its heading"
        raise ValueError(f"is in {both}; {remedy}")
    unit = in_row or in_heading
    if in_row is None or unit not in ("", ours, *_CONVERSIONS[ours]):
        raise ValueError(f"is in `{shown(in_heading if in_row == '' else unit_cell)}`; {remedy}")
    return "" if unit == ours else unit


def convert(values: Floats, unit: str, column: str) -> Floats:
    """Values in a unit that `unit_to_convert` gave, in the unit of our `column`."""
    return _CONVERSIONS[_unit_of(column)][unit](values)


def _unit_of(column: str) -> str:
    return {"_m": "m", "_w": "W", "_s": "s"}.get(column[-2:], "")


def _unit_in_heading(heading: str) -> str:
    """The unit that ends a heading, as in `P_tx_dBm`, `PdBm` or `x (km)`, or "" if none does."""
    found = _END_OF_HEADING.search(keyword(heading[-100:]))
    unit = unit_in(found[1]) if found else None
    if unit is None or unit == "min":  # `x_min` is no time.
        return ""
    return unit
