"""Splits text into a table, as spreadsheets, MATLAB, R, NumPy and pandas write one."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from covert_cli.errors import Mistake, refusal
from covert_cli.readers import units
from covert_cli.readers.formats.header import (
    DELIMITERS,
    SAMPLE_CHARACTERS,
    SAMPLE_LINES,
    Header,
    find_header,
    is_comment,
    is_row,
    max_line_length,
    split_headings,
    split_line,
    split_lines,
)
from covert_cli.readers.numbers import is_number
from covert_cli.readers.raw import Cells, Expected, RawTable, column_of, too_wide

_OUR_UNIT = re.compile(r"[(\[]?(m|w|s|-|)[)\]]?", re.IGNORECASE)
_NUMBERED_LABEL = re.compile(r" *(# ?\w{0,20}?\d+)(?=[,;\t| ])")  # such as #1 or #slot1


class _Row(NamedTuple):
    line: int  # in the file, from 1
    cells: list[str]


def read_delimited(
    text: str, origin: str, expected: Expected, *, is_worksheet: bool = False
) -> RawTable:
    """The rows below the header. Only a worksheet may end in columns that have no heading."""
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n")
    lines = _with_labels_quoted(text.replace("\r", "\n").split("\n"), expected.slots)

    header = find_header(lines, origin, expected)
    headings = list(header.headings)
    if any(headings) and not is_worksheet:
        while not headings[-1]:
            headings.pop()
    if len(headings) > expected.max_columns:
        raise too_wide(origin, len(headings), expected)

    delimiter = _delimiter_of_rows(lines[header.lines_above :], header, len(headings), expected)
    all_rows = _split_rows(lines, header.lines_above, delimiter, origin, expected)
    rows = list(islice(all_rows, expected.max_rows + 1))
    unread_rows = 0
    if len(rows) > expected.max_rows:
        unread_rows = sum(1 for line in lines[rows[-1].line :] if is_row(line))

    if rows and all(_OUR_UNIT.fullmatch(cell) for cell in rows[0].cells):
        del rows[0]  # It only repeats our units.
    elif rows and units.is_row_of_units(rows[0].cells):
        _pad(rows[0], len(headings))
    if not any(headings) and _begins_with_column_numbers(rows, expected.slots):
        headings = rows.pop(0).cells
    if _have_numbers_without_heading(rows, len(headings)):
        headings = ["", *headings]

    for number, row in enumerate(rows, 1):
        if unread_rows:  # That there are far too many rows is the first thing to say.
            _pad(row, len(headings))
        elif len(row.cells) < len(headings) or any(row.cells[len(headings) :]):
            cause = _wrong_width(len(row.cells), headings, delimiter)
            raise refusal(f"{origin}, line {row.line}, row {number}", cause)

    def column(index: int) -> Cells:
        return column_of([row.cells[index] for row in rows])

    return RawTable(
        origin,
        headings,
        column,
        unread_rows,
        warnings=_warn_of_commented_units(lines, header, origin),
        lines=[row.line for row in rows],
        delimiter=delimiter,
    )


def _with_labels_quoted(lines: list[str], slots: int) -> list[str]:
    """The lines, with labels such as `#1` in quotes, so that their rows are not comments.

    They stay comments if the table has enough rows without them, or if they are the minority.
    """
    other_rows = len(list(islice(filter(is_row, lines), slots)))
    if other_rows == slots:
        return lines
    labels = [_NUMBERED_LABEL.match(line) for line in lines]
    if sum(1 for label in labels if label) <= other_rows:
        return lines
    return [
        f'"{label[1]}"{line[label.end() :]}' if label else line
        for line, label in zip(lines, labels, strict=True)
    ]


def _delimiter_of_rows(body: Sequence[str], header: Header, width: int, expected: Expected) -> str:
    """What separates the values. `numpy.savetxt` need not use the header's delimiter for them."""
    sample = [
        line[: max_line_length(expected)] for line in islice(filter(is_row, body), SAMPLE_LINES)
    ]
    known = [i for i, heading in enumerate(header.headings) if expected.count_known([heading])]

    def rows_that_fit(delimiter: str) -> int:
        count = 0
        for line in sample:
            cells = split_line(line, delimiter)
            if len(cells) >= width and all(is_number(cells[index]) for index in known):
                count += 1
        return count

    return max((header.delimiter, *DELIMITERS), key=rows_that_fit)


def _split_rows(
    lines: Sequence[str], start: int, delimiter: str, origin: str, expected: Expected
) -> Iterator[_Row]:
    """Each row from `lines[start]` on that is neither empty nor a comment."""
    line_number = start
    max_length = max_line_length(expected)

    def lines_without_comments() -> Iterator[str]:
        nonlocal line_number
        for number, line in enumerate(lines[start:], start + 1):
            if not line:
                continue
            line_number = number
            if len(line) > max_length:
                raise csv.Error(f"it is longer than {max_length:,} characters")
            if not is_comment(line):
                yield line

    try:
        for cells in split_lines(lines_without_comments(), delimiter):
            if any(cells):
                yield _Row(line_number, cells)
    except csv.Error as error:
        where = f"{origin}, line {line_number}"
        raise refusal(where, f"is not a row of a table: {error}") from None


def _pad(row: _Row, width: int) -> None:
    row.cells.extend([""] * (width - len(row.cells)))


def _begins_with_column_numbers(rows: Sequence[_Row], slots: int) -> bool:
    """Whether the first row is a header 0, 1, 2, …, as pandas gives a bare array."""
    cells = [cell for cell in rows[0].cells if cell] if rows else []
    if len(cells) < 2 or cells != [str(number) for number in range(len(cells))]:
        return False
    if len(rows) == slots:  # The table needs this row.
        return False
    may_number_slots = len(cells) == slots  # as the first row of a transposed table does
    return not may_number_slots or len(rows) == slots + 1


def _have_numbers_without_heading(rows: Sequence[_Row], width: int) -> bool:
    """Whether each row begins with its number, for which the header has no cell, as in R."""
    if not rows or not all(len(row.cells) == width + 1 and row.cells[-1] for row in rows):
        return False
    first_cells = [row.cells[0] for row in rows]
    numbers = [str(number) for number in range(len(rows) + 1)]
    return first_cells in (numbers[:-1], numbers[1:])


def _wrong_width(count: int, headings: Sequence[str], delimiter: str) -> str:
    values = "1 value" if count == 1 else f"{count} values"
    above = "header" if any(headings) else "first row"
    if delimiter == "," and count > len(headings):
        remedy = "write decimal points, or use semicolons"
    else:
        remedy = "give one for each"
    return (
        f"has {values} between {DELIMITERS[delimiter]}, and the {above} has {len(headings)}; "
        f"{remedy}"
    )


def _warn_of_commented_units(
    lines: Sequence[str], header: Header, origin: str
) -> tuple[Mistake, ...]:
    """`numpy.savetxt` writes a row of units as a comment, which converts nothing."""
    if header.lines_above >= len(lines) or not is_comment(lines[header.lines_above]):
        return ()
    cells = split_headings(lines[header.lines_above][:SAMPLE_CHARACTERS], header.delimiter)
    found = dict.fromkeys(units.unit_in(cell) for cell in cells)
    other_units = [unit for unit in found if unit and not units.is_ours(unit)]
    if not other_units or len(cells) < 2 or not units.is_row_of_units(cells):
        return ()
    cause = f"is a comment, so nothing is converted from {', '.join(other_units)}; give m and W"
    return (Mistake("", cause, f"{origin}, line {header.lines_above + 1}"),)
