"""A table in text, as spreadsheets, MATLAB, R, NumPy and pandas write one."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from covert_cli.errors import Mistake
from covert_cli.readers.cells import is_number
from covert_cli.readers.sheet import Cells, Expected, Sheet, column_of, refusal, too_wide
from covert_cli.readers.units import are_units, is_other, unit_in
from covert_cli.scenario.text import shown

MAX_TITLE_LINES = 200

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_CELL_LENGTH = 30  # characters, with every digit written
_GLANCE = 600  # so many characters show what kind of line it is
_COMMENT = re.compile(r" *(?:#(?![A-Z/]{3})|%|```)")  # but #N/A and #DIV/0! are cells
_FILLED = re.compile(rf"""(?!{_COMMENT.pattern})[\s,;|"]*+\S""")
_OUR_UNIT = re.compile(r"[(\[]?(m|w|s|-|)[)\]]?", re.IGNORECASE)
_OUR_WORDS = re.compile("source|jammer|power|share", re.IGNORECASE)

Row = tuple[int, list[str]]  # its line, and its cells


@dataclass(frozen=True)
class Header:
    """`above` is how many lines stand above the first row. Headings may all be empty."""

    above: int
    headings: list[str]
    delimiter: str


def read_delimited(text: str, source: str, expected: Expected, *, cells: bool = False) -> Sheet:
    """The rows under the header. With `cells` the text is a worksheet's, and tabs align it."""
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n")
    lines = text.replace("\r", "\n").split("\n")
    longest = _CELL_LENGTH * expected.most_columns
    header = _named_header(lines, expected, longest) or _any_header(lines, source, expected)
    body, headings = lines[header.above :], header.headings
    while not (cells or headings[-1]) and any(headings):
        headings.pop()
    if len(headings) > expected.most_columns:
        raise too_wide(source, len(headings), expected)
    delimiter = _delimiter(body, header, expected, longest)
    found = _rows(body, delimiter, source, header.above, longest)
    rows = list(islice(found, expected.most_rows + 1))
    unread = 0
    if len(rows) > expected.most_rows:
        unread = sum(map(bool, map(_FILLED.match, lines[rows[-1][0] :])))
    if rows and all(map(_OUR_UNIT.fullmatch, rows[0][1])):
        del rows[0]
    elif rows and are_units(rows[0][1]):
        rows[0][1].extend([""] * (len(headings) - len(rows[0][1])))
    if not any(headings) and _is_numbered_header(rows, expected.slots):
        headings = rows.pop(0)[1]
    if _numbered_without_heading(rows, len(headings)):
        headings = ["", *headings]
    for row, (line, values) in enumerate(rows):
        if len(values) < len(headings) or any(values[len(headings) :]):
            if unread:  # that there are far too many rows is the first thing to say
                values.extend([""] * (len(headings) - len(values)))
                continue
            cause = _ragged(len(values), headings, delimiter)
            raise refusal(f"{source}, line {line}, row {row + 1}", cause)

    def column(at: int) -> Cells:
        return column_of([values[at] for _, values in rows])

    sheet = Sheet(source, headings, column, unread, [line for line, _ in rows], delimiter)
    return replace(
        sheet, warning_texts=tuple(_commented_units(body[0] if body else "", header, source))
    )


def _commented_units(line: str, header: Header, source: str) -> Iterator[Mistake]:
    """`numpy.savetxt` writes the second line of a header as a comment."""
    cells = _headings(line[:_GLANCE], header.delimiter) if _COMMENT.match(line) else []
    others = dict.fromkeys(unit for unit in map(unit_in, cells) if unit and is_other(unit))
    if others and len(cells) > 1 and are_units(cells):
        cause = f"is a comment, so nothing is converted from {', '.join(others)}; give m and W"
        yield Mistake("", cause, f"{source}, line {header.above + 1}")


def _ragged(count: int, headings: Sequence[str], delimiter: str) -> str:
    commas = delimiter == "," and count > len(headings)
    return (
        f"has {count} value{'s' * (count > 1)} between {_DELIMITERS[delimiter]}, and the "
        f"{'header' if any(headings) else 'first row'} has {len(headings)}; "
        + ("write decimal points, or use semicolons" if commas else "give one for each")
    )


def _headings(line: str, delimiter: str) -> list[str]:
    return _split(re.sub(r"^ *[#%]+ *", "", line), delimiter)


def _named_header(lines: Sequence[str], expected: Expected, longest: int) -> Header | None:
    """The line that names most of the columns that are looked for, if any names two."""
    best, most = None, 1
    for at, line in enumerate(lines[:MAX_TITLE_LINES]):
        if len(line) > longest or not _OUR_WORDS.search(line):
            continue
        for delimiter in _DELIMITERS:
            headings = _headings(line, delimiter)
            if (
                count := expected.known(text for text in headings if _OUR_WORDS.search(text))
            ) > most:
                best, most = Header(at + 1, headings, delimiter), count
    return best


def _any_header(lines: Sequence[str], source: str, expected: Expected) -> Header:
    """The line above the first row of numbers if it is as wide, and otherwise no headings."""
    top = lines[: MAX_TITLE_LINES + 5]
    filled = [at for at, line in enumerate(top) if _FILLED.match(line)]

    def numbers(at: int, delimiter: str) -> int:
        return sum(map(is_number, _split(top[at][:_GLANCE], delimiter)))

    sample = filled[-5:]
    delimiter = max(_DELIMITERS, key=lambda each: sum(numbers(at, each) for at in sample))
    usual = max((numbers(at, delimiter) for at in sample), default=0)
    first = next((at for at in filled if 2 * numbers(at, delimiter) > usual), None)
    for line in top if first is None else top[first : first + 1]:
        if len(line) > _CELL_LENGTH * expected.most_columns:
            marks = line.count(delimiter) or max(map(line.count, _DELIMITERS))
            if marks >= expected.most_columns:
                raise too_wide(source, marks + 1, expected)
    if first is None:
        start = next((line for line in top if line.strip()), None)
        found = (
            f"holds no rows of numbers; it begins with `{shown(start)}`" if start else "is empty"
        )
        raise refusal(source, found)
    values = _split(top[first], delimiter)
    bare = Header(first, [""] * len(values), delimiter)
    while not values[-1]:
        values.pop()
    above = [at for at in range(first) if top[at].strip(' \t,;|"`')][-2:]
    headers = [
        Header(at + 1, headings, each)
        for at in reversed(above)
        for each in dict.fromkeys((delimiter, *_DELIMITERS))
        if _fit(headings := _headings(top[at], each), values, exactly=each != delimiter)
    ]
    if len(above) == 2 and any(are_units(one.headings) for one in headers if one.above > above[1]):
        headers.sort(key=lambda header: header.above)
    best = max(headers, key=lambda header: expected.known(header.headings), default=None)
    return best or replace(bare, headings=[""] * max(len(values), len(bare.headings) - 1))


def _fit(headings: Sequence[str], values: Sequence[str], *, exactly: bool) -> bool:
    """Whether these can head such a row. R writes no heading above a row's number."""
    width = max((at + 1 for at, heading in enumerate(headings) if heading), default=0)
    numbered = width == len(values) - 1 > 1 and values[0] in ("0", "1")
    return width == len(values) or numbered or (not exactly and width > len(values))


def _is_numbered_header(rows: Sequence[Row], slots: int) -> bool:
    """Whether the first row is 0, 1, 2, …, as pandas heads the columns of a bare array."""
    cells = list(filter(None, rows[0][1])) if rows else []
    counts = len(cells) > 1 and cells == [str(number) for number in range(len(cells))]
    return counts and len(rows) != slots and (len(cells) != slots or len(rows) == slots + 1)


def _delimiter(body: Sequence[str], header: Header, expected: Expected, longest: int) -> str:
    """What separates the values. `numpy.savetxt` need not use the header's own delimiter."""
    sample, width = list(islice(filter(_FILLED.match, body), 5)), len(header.headings)
    named = [at for at, heading in enumerate(header.headings) if expected.known([heading])]

    def fits(delimiter: str) -> int:
        rows = (_split(line[:longest], delimiter) for line in sample)
        return sum(len(row) >= width and all(is_number(row[at]) for at in named) for row in rows)

    return max((header.delimiter, *_DELIMITERS), key=fits)


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(_reader([line], delimiter), [])]
    except csv.Error:
        return []


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _rows(
    body: Sequence[str], delimiter: str, source: str, above: int, longest: int
) -> Iterator[Row]:
    """Each row that is neither empty nor a comment."""
    line = above

    def filled() -> Iterator[str]:
        nonlocal line
        for number, text in enumerate(body, above + 1):
            if not text:
                continue
            line = number
            if len(text) > longest:
                raise csv.Error(f"it is longer than {longest:,} characters")
            if not _COMMENT.match(text):
                yield text

    try:
        for cells in _reader(filled(), delimiter):
            if any(stripped := [cell.strip() for cell in cells]):
                yield line, stripped
    except csv.Error as error:
        raise refusal(f"{source}, line {line}", f"is not a row of a table: {error}") from None


def _numbered_without_heading(rows: Sequence[Row], width: int) -> bool:
    """Whether each row begins with its number, for which the header has no cell, as in R."""
    firsts = [cells[0] for _, cells in rows if len(cells) == width + 1 and cells[-1]]
    counts = ([str(row + first) for row in range(len(rows))] for first in (0, 1))
    return bool(rows) and firsts in counts
