"""Cells as numbers, with decimal points or with decimal commas."""

import math
import re
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

from covert_cli.scenario.text import plain, shown
from covert_cli.scoring.sheet import Sheet, refusal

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


def read_numbers(sheet: Sheet, columns: Mapping[str, int]) -> dict[str, list[float]]:
    """Each of these columns as finite numbers. One decimal mark holds for the whole table."""
    cells = {
        name: [_tidy(cell) if isinstance(cell, str) else cell for cell in sheet.column(at)]
        for name, at in columns.items()
    }
    texts = [cell for column in cells.values() for cell in column if isinstance(cell, str)]
    mark, grouped = _convention(texts, sheet.delimiter)
    numbers: dict[str, list[float]] = {name: [] for name in cells}
    for row, values in enumerate(zip(*cells.values(), strict=True)):
        for name, cell in zip(cells, values, strict=True):
            try:
                numbers[name].append(_number(cell, mark, grouped))
            except ValueError as error:
                raise refusal(sheet.place(row), str(error), name) from None
    return numbers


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
        value = float(cell)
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
