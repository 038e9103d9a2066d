"""Reads cells as numbers, whether they are written with decimal points or decimal commas."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.errors import ScenarioError, refusal
from covert_cli.readers.raw import MAX_LINES, Cells, RawTable
from covert_cli.scenario.text import plain, shown

_MAX_VALUE = 1e12  # No length or power in a scenario is larger, and its square stays finite.
_MAX_CELL_LENGTH = 400
_SPACE_BETWEEN_THOUSANDS = re.compile(r"(?<=\d)[ '’\xa0\u2009\u202f](?=\d{3}(?!\d))")
_OTHER_MARK = {".": ",", ",": "."}


def _number_pattern(mark: str) -> re.Pattern[str]:
    """A number with this decimal mark. The other mark may stand between its thousands."""
    thousands = rf"(?P<thousands>[1-9]\d{{0,2}}(?:[{_OTHER_MARK[mark]}]\d{{3}})+)"
    mantissa = rf"(?:{thousands}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[+-]?(?:{mantissa})(?:[eE][+-]?\d+)?", re.ASCII)


_NUMBER = {mark: _number_pattern(mark) for mark in _OTHER_MARK}


class _Notation(NamedTuple):
    """How one table writes its numbers."""

    decimal_mark: str
    marks_thousands: bool = False  # The other mark is known to stand between thousands.


def is_number(text: str) -> bool:
    """Whether the text is a number under either decimal mark."""
    text = _tidy(text)
    return not text.endswith(",") and any(number.fullmatch(text) for number in _NUMBER.values())


def is_blank(cell: object) -> bool:
    """Whether a cell is empty, which pandas shows as None or NaN."""
    return cell is None or (isinstance(cell, str | float) and str(cell) in ("", "nan"))


def all_blank(cells: Cells) -> bool:
    return all(is_blank(cell) for cell in cells.flat)


def read_numbers(
    raw: RawTable, columns: Mapping[str, Cells], first_row: int = 0
) -> dict[str, Floats]:
    """Each column from `first_row` on, as finite numbers. One decimal mark holds for them all.

    Raises `ScenarioError` for the first row that has a cell of any other kind.
    """
    numbers: dict[str, Floats] = {}
    unparsed: dict[str, list[Any]] = {}
    for name, column in columns.items():
        cells = column[first_row:]
        if cells.dtype.kind in "biuf" and (np.abs(cells.astype(float)) < _MAX_VALUE).all():
            numbers[name] = cells.astype(float)
        else:
            numbers[name] = np.empty(len(cells))
            unparsed[name] = [_tidy(c) if isinstance(c, str) else c for c in cells.tolist()]

    texts = [cell for cells in unparsed.values() for cell in cells if isinstance(cell, str)]
    notation = _notation(texts, raw.delimiter)
    for row, row_cells in enumerate(zip(*unparsed.values(), strict=True)):
        for name, cell in zip(unparsed, row_cells, strict=True):
            try:
                numbers[name][row] = _number(cell, notation)
            except ValueError as error:
                raise refusal(raw.locate(first_row + row), str(error), name) from None
    # Adding 0 turns −0.0 into 0.0, so that equal tables have equal bytes.
    return {name: values + 0.0 for name, values in numbers.items()}


def numbers_or_empty(raw: RawTable, column: Cells) -> Floats:
    """The numbers of a column that is only inspected, or an empty array if it has other cells.

    Its first row may hold a unit, which is left out.
    """
    if column.ndim == 1:
        for first_row in (0, 1):
            with suppress(ScenarioError):
                return read_numbers(raw, {"": column[:MAX_LINES]}, first_row)[""]
    return np.empty(0)


def _tidy(text: str) -> str:
    """The text with ASCII digits and signs, and without spaces between thousands."""
    return _SPACE_BETWEEN_THOUSANDS.sub("", plain(text[:_MAX_CELL_LENGTH]))


def _notation(texts: list[str], delimiter: str) -> _Notation:
    with_comma = [text for text in texts if "," in text]
    if not with_comma:
        return _Notation(".")

    # A number such as 1,200.5 or 1,200,000 settles which mark is which.
    for mark, other in _OTHER_MARK.items():
        for text in texts:
            has_both = other in text and mark in text
            if (has_both or text.count(other) > 1) and _NUMBER[mark].fullmatch(text):
                return _Notation(mark, marks_thousands=True)

    if sum("." in text for text in texts) >= len(with_comma):
        return _Notation(".")
    # Among whole numbers, 1,200 may mean either. With the point as the mark, it is then refused.
    may_mark_thousands = all(_NUMBER["."].fullmatch(text) for text in with_comma)
    if may_mark_thousands and delimiter != ";" and len(with_comma) < len(texts):
        return _Notation(".")
    return _Notation(",")


def _number(cell: Any, notation: _Notation) -> float:
    """A cell's value. Raises `ValueError` with the cause if it is no finite number."""
    if cell is None or (isinstance(cell, str) and not cell):
        raise ValueError("is empty; give a number in every row")
    if isinstance(cell, str):
        value = _parse(cell, notation)
    elif isinstance(cell, int) and abs(cell) > _MAX_VALUE:  # It may be too large for a float.
        value = math.inf
    elif isinstance(cell, Real | Decimal):
        value = float(cell)
    elif isinstance(cell, complex) and not cell.imag:  # MATLAB's square roots leave such numbers.
        value = cell.real
    else:
        value = math.nan
    if math.isnan(value):
        raise ValueError(f"must be a finite number, not `{shown(cell)}`")
    if abs(value) >= _MAX_VALUE:
        raise ValueError(f"must be a finite number below {_MAX_VALUE:g}, not `{shown(cell)}`")
    return value


def _parse(text: str, notation: _Notation) -> float:
    """The number in a text, or NaN. Raises `ValueError` if its marks make it ambiguous."""
    mark = notation.decimal_mark
    other = _OTHER_MARK[mark]
    found = _NUMBER[mark].fullmatch(text)
    if not found:
        if _NUMBER[other].fullmatch(text):
            cause = f"`{shown(text)}` has another decimal mark than the rest; use one kind"
            raise ValueError(cause)
        return math.nan
    if found["thousands"] and not notation.marks_thousands:
        raise ValueError(
            f"`{shown(text)}` is ambiguous: its `{other}` may mark decimals or thousands; write "
            "the whole table with decimal points, and no mark between thousands"
        )
    return float(text.replace(other, "").replace(mark, "."))
