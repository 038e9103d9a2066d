"""Units other than ours, in a heading or in a row below the header."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.readers.cells import is_blank, is_number
from covert_cli.scenario.text import keyword


def _times(factor: float) -> Callable[[Floats], Floats]:
    return lambda values: values * factor if factor >= 1 else values / (1 / factor)


def _level(reference_db: float) -> Callable[[Floats], Floats]:
    return lambda values: 10 ** (np.minimum(values - reference_db, 200) / 10)


# Each of our units -> how it is spelled, and how to reach it from the others.
_SPELLINGS = {"m": r"m|met(er|re)s?", "W": r"w|watts?", "s": r"s|sec(ond)?s?", "": "|_"}
_OTHERS = {
    "m": {"km": _times(1e3), "cm": _times(1e-2), "mm": _times(1e-3), "ft": _times(0.3048)},
    "W": {
        "mW": _times(1e-3),
        "uW": _times(1e-6),
        "kW": _times(1e3),
        "dBm": _level(30),
        "dBW": _level(0),
    },
    "s": {"ms": _times(1e-3), "min": _times(60)},
    "": {"%": _times(1e-2)},
}
_UNUSABLE = ("dB", "deg", "rad")  # units, but of nothing that converts to ours
_NAMED = {unit.lower(): unit for units in (*_OTHERS.values(), _UNUSABLE) for unit in units}


def our_unit(column: str) -> str:
    return {"_m": "m", "_w": "W", "_s": "s"}.get(column[-2:], "")


def unit_in(cell: str) -> str | None:
    """The unit that a cell holds, spelled properly; empty for a blank or a dash."""
    word = keyword(cell[:20]).strip("()[] ").replace("μ", "u")
    ours = (unit for unit, pattern in _SPELLINGS.items() if re.fullmatch(pattern, word))
    return next(ours, _NAMED.get(word))


def heading_unit(heading: str) -> str:
    """The unit that ends a heading, as in `P_tx_dBm`, `PdBm` or `x (km)`; empty if none."""
    found = re.search(r"(?<=.)(dbm|dbw|(?<=[\W_])[^\W\d_]+|%)[)\] ]*$", keyword(heading[-100:]))
    unit = unit_in(found[1]) if found else None
    return "" if unit in (None, "min") else str(unit)  # `x_min` is no time


def is_other(unit: str) -> bool:
    return unit not in _SPELLINGS


def are_units(cells: Iterable[object]) -> bool:
    """Whether a row holds units and no numbers."""
    texts = ["" if is_blank(cell) else cell for cell in cells]
    return all(isinstance(text, str) and not is_number(text) for text in texts) and any(
        unit_in(str(text)) or "°" in str(text) for text in texts
    )


def converts(unit: str, column: str) -> bool:
    """Whether values in this unit, or in none, can be read as this column."""
    return unit in ("", our_unit(column), *_OTHERS[our_unit(column)])


def converted(values: Floats, unit: str, column: str) -> Floats:
    return _OTHERS[our_unit(column)][unit](values)
