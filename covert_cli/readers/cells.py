"""Cells as numbers, with decimal points or with decimal commas."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.errors import ScenarioError
from covert_cli.readers.sheet import Cells, Sheet, refusal
from covert_cli.scenario.text import plain, shown

_LARGEST = 1e12  # no length or power in a scenario is larger, and squares stay finite
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’\xa0\u2009\u202f](?=\d{3}(?!\d))")
_FORMS = {  # the decimal mark -> a number that has it, perhaps with the other between thousands
    mark: re.compile(
        rf"[+-]?(?:(?:(?P<grouped>[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+)|\d+)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


def _tidy(text: str) -> str:
    return _SPACED_THOUSANDS.sub("", plain(text[:400]))


def is_number(text: str) -> bool:
    """Whether the text is a number under either decimal mark."""
    text = _tidy(text)
    return not text.endswith(",") and any(form.fullmatch(text) for form in _FORMS.values())


def is_blank(cell: object) -> bool:
    """Whether it is an empty cell, as text or as pandas has one."""
    return cell is None or (isinstance(cell, str | float) and str(cell) in ("", "nan"))


def is_empty(column: Cells) -> bool:
    return all(map(is_blank, column.flat))


def read_numbers(sheet: Sheet, columns: Mapping[str, Cells], first: int = 0) -> dict[str, Floats]:
    """Each column from row `first` on, as finite numbers. One decimal mark holds for them all."""
    numbers, cells = {}, {}
    for name, column in columns.items():
        if column.dtype.kind in "biuf" and (np.abs(column[first:].astype(float)) < _LARGEST).all():
            numbers[name] = column[first:].astype(float) + 0.0
        else:
            listed = column[first:].tolist()
            cells[name] = [_tidy(cell) if isinstance(cell, str) else cell for cell in listed]
    texts = [cell for column in cells.values() for cell in column if isinstance(cell, str)]
    mark, grouped = _convention(texts, sheet.delimiter)
    numbers |= {name: np.empty(len(column)) for name, column in cells.items()}
    for row, values in enumerate(zip(*cells.values(), strict=True)):
        for name, cell in zip(cells, values, strict=True):
            try:
                numbers[name][row] = _number(cell, mark, grouped)
            except ValueError as error:
                raise refusal(sheet.place(first + row), str(error), name) from None
    return numbers


def numbers_in(sheet: Sheet, column: Cells) -> Floats:
    """A column that is only looked at, below any unit. It is empty unless it holds numbers."""
    for first in (0, 1) if column.ndim == 1 else ():
        with suppress(ScenarioError):
            return read_numbers(sheet, {"": column}, first)[""]
    return np.empty(0)


def _convention(texts: list[str], delimiter: str) -> tuple[str, bool]:
    """The decimal mark, and whether the other mark is known to stand between thousands."""
    commas = [text for text in texts if "," in text]
    if not commas:
        return ".", False
    for mark, other in (".,", ",."):
        telling = (t for t in texts if other in t and (mark in t or t.count(other) > 1))
        if any(map(_FORMS[mark].fullmatch, telling)):
            return mark, True
    if sum("." in text for text in texts) >= len(commas):
        return ".", False
    could_be_thousands = all(map(_FORMS["."].fullmatch, commas))
    doubtful = could_be_thousands and delimiter != ";" and len(commas) < len(texts)
    return ("." if doubtful else ","), False


def _number(cell: Any, mark: str, grouped: bool) -> float:
    if cell is None or (isinstance(cell, str) and not cell):
        raise ValueError("is empty; give a number in every row")
    if isinstance(cell, str):
        value = _from_text(cell, mark, grouped)
    elif isinstance(cell, Real | Decimal):
        value = math.inf if isinstance(cell, int) and abs(cell) > _LARGEST else float(cell)
    elif isinstance(cell, complex) and not cell.imag:  # as MATLAB's square roots leave them
        value = cell.real
    else:
        value = math.nan
    if not abs(value) < _LARGEST:
        size = "" if math.isnan(value) else f" below {_LARGEST:g}"
        raise ValueError(f"must be a finite number{size}, not `{shown(cell)}`")
    return value + 0.0


def _from_text(text: str, mark: str, grouped: bool) -> float:
    other = "," if mark == "." else "."
    form = _FORMS[mark].fullmatch(text)
    if form and (grouped or not form["grouped"]):
        return float(text.replace(other, "").replace(mark, "."))
    if form:
        raise ValueError(
            f"`{shown(text)}` is ambiguous: its `{other}` may mark decimals or thousands; write "
            "the whole table with decimal points, and no mark between thousands"
        )
    if _FORMS[other].fullmatch(text):
        raise ValueError(f"`{shown(text)}` has another decimal mark than the rest; use one kind")
    return math.nan
