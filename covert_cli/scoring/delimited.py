"""A table in text, as spreadsheets, MATLAB, R, NumPy and pandas write one."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from covert_cli.scenario.text import shown
from covert_cli.scoring.cells import is_number
from covert_cli.scoring.columns import MAX_COLUMNS, proper_name
from covert_cli.scoring.sheet import Sheet, refusal

MAX_TITLE_LINES = 200

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_MAX_LINE = 30 * MAX_COLUMNS
_COMMENT = re.compile(r" *(?:#(?![A-Z/]{3})|%|```)")  # but #N/A and #DIV/0! are cells
_FILLED = re.compile(rf"""(?!{_COMMENT.pattern})[\s,;|"]*+\S""")
_UNIT = re.compile(r"[(\[]?(m|w|s|-|)[)\]]?", re.IGNORECASE)

Row = tuple[int, list[str]]  # its line, and its cells


def read_delimited(text: str, source: str, most_rows: int) -> Sheet:
    """The rows under the header. Beyond `most_rows` they are only counted."""
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n")
    lines = text.replace("\r", "\n").split("\n")
    header, headings, delimiter = _header(lines, source)
    body = lines[header + 1 :]
    named = [at for at, heading in enumerate(headings) if proper_name(heading)]
    delimiter = _delimiter(body, delimiter, len(headings), named)
    rows = list(islice(_rows(body, delimiter, source, header + 1), most_rows + 2))
    if rows and all(_UNIT.fullmatch(cell) for cell in rows[0][1]):
        del rows[0]
    if len(rows) > most_rows:
        filled = sum(map(bool, map(_FILLED.match, body)))
        return Sheet(source, headings, filled, lambda _: ())
    if _numbered_without_heading(rows, len(headings)):
        headings = ["", *headings]
    for row, (line, cells) in enumerate(rows):
        if len(cells) < len(headings) or any(cells[len(headings) :]):
            commas = delimiter == "," and len(cells) > len(headings)
            raise refusal(
                f"{source}, line {line}, row {row + 1}",
                f"has {len(cells)} value{'s' * (len(cells) > 1)} between "
                f"{_DELIMITERS[delimiter]}, and the header has {len(headings)}; "
                + ("write decimal points, or use semicolons" if commas else "give one for each"),
            )

    def column(at: int) -> list[str]:
        return [cells[at] for _, cells in rows]

    return Sheet(source, headings, len(rows), column, [line for line, _ in rows], delimiter)


def _header(lines: Sequence[str], source: str) -> tuple[int, list[str], str]:
    """The line that names most of our columns, its headings, and what separates them."""
    best: tuple[int, list[str], str] | None = None
    most = 0
    for at, line in enumerate(lines[:MAX_TITLE_LINES]):
        if len(line) > _MAX_LINE or not re.search("source|jammer", line, re.IGNORECASE):
            continue
        for delimiter in _DELIMITERS:
            headings = _split(re.sub(r"^ *[#%]+ *", "", line), delimiter)
            if (count := sum(map(bool, map(proper_name, headings[:MAX_COLUMNS])))) > most:
                best, most = (at, headings, delimiter), count
    if best is None:
        first = next((line for line in lines[:MAX_TITLE_LINES] if line.strip()), None)
        found = f"it begins with `{shown(first)}`" if first else "it is empty"
        names = "source_x_m, source_y_m, jammer_x_m, jammer_y_m"
        raise refusal(source, f"has no header that names the columns {names}; {found}")
    while not best[1][-1]:
        best[1].pop()
    return best


def _delimiter(body: Sequence[str], usual: str, width: int, named: Sequence[int]) -> str:
    """What separates the values. `numpy.savetxt` need not use the header's own delimiter."""
    sample = list(islice(filter(_FILLED.match, body), 5))

    def fits(delimiter: str) -> int:
        rows = (_split(line[:_MAX_LINE], delimiter) for line in sample)
        return sum(len(row) >= width and all(is_number(row[at]) for at in named) for row in rows)

    return max((usual, *_DELIMITERS), key=fits)


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(_reader([line], delimiter), [])]
    except csv.Error:
        return []


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _rows(body: Sequence[str], delimiter: str, source: str, above: int) -> Iterator[Row]:
    """Each row that is neither empty nor a comment."""
    line = above

    def filled() -> Iterator[str]:
        nonlocal line
        for number, text in enumerate(body, above + 1):
            if not text:
                continue
            line = number
            if len(text) > _MAX_LINE:
                raise csv.Error(f"it is longer than {_MAX_LINE:,} characters")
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
