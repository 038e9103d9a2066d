"""Finds the header of a table in text, below any title and comments, and its delimiter."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from covert_cli.errors import refusal
from covert_cli.readers.numbers import is_number
from covert_cli.readers.raw import Expected, too_wide
from covert_cli.readers.units import is_row_of_units
from covert_cli.scenario.text import shown

MAX_TITLE_LINES = 200
DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
SAMPLE_LINES = 5  # So many lines show how the rows are written,
SAMPLE_CHARACTERS = 600  # and so many characters show what kind of line one is.

_CELL_CHARACTERS = 30  # of a number with every digit written
# A spreadsheet's error values are cells and not comments: #N/A, #DIV/0!, or #ЗНАЧ! in Russian.
_COMMENT = re.compile(r" *(?:#(?![A-Z/]{3}|(?:NV|[^\s,;]{3,10}[!?])[,;\t]-?[\d#])|%|```)")
_ROW = re.compile(rf"""(?!{_COMMENT.pattern})[\s,;|"]*+\S""")
_OUR_WORDS = re.compile("source|jammer|uav|power|share", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """A table's headings. They are all empty if it has none."""

    lines_above: int  # how many lines stand above the first row, with the header's own
    headings: list[str]
    delimiter: str


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def is_row(line: str) -> bool:
    """Whether a line is no comment, and has a cell that is not empty."""
    return _ROW.match(line) is not None


def max_line_length(expected: Expected) -> int:
    return _CELL_CHARACTERS * expected.max_columns


def split_lines(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """The cells of each row, without spaces around them. May raise `csv.Error`."""
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    for cells in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
        yield [cell.strip() for cell in cells]


def split_line(line: str, delimiter: str) -> list[str]:
    """The cells of one line, or none if it cannot be split."""
    try:
        return next(split_lines([line], delimiter), [])
    except csv.Error:
        return []


def split_headings(line: str, delimiter: str) -> list[str]:
    """The cells of a header, which `numpy.savetxt` and MATLAB write as a comment."""
    return split_line(re.sub(r"^ *[#%]+ *", "", line), delimiter)


def find_header(lines: Sequence[str], origin: str, expected: Expected) -> Header:
    """The line with our names, or else the line above the first row of numbers."""
    return _line_with_our_names(lines, expected) or _line_above_numbers(lines, origin, expected)


def _line_with_our_names(lines: Sequence[str], expected: Expected) -> Header | None:
    """The first line that names the most of our columns, if any names two or more."""
    best, best_count = None, 1
    for index, line in enumerate(lines[:MAX_TITLE_LINES]):
        if len(line) > max_line_length(expected) or not _OUR_WORDS.search(line):
            continue
        for delimiter in DELIMITERS:
            headings = split_headings(line, delimiter)
            count = expected.count_known(text for text in headings if _OUR_WORDS.search(text))
            if count > best_count:
                best, best_count = Header(index + 1, headings, delimiter), count
    return best


def _line_above_numbers(lines: Sequence[str], origin: str, expected: Expected) -> Header:
    """The line above the first row of numbers if it is as wide as that row, or no headings."""
    top = lines[: MAX_TITLE_LINES + SAMPLE_LINES]
    first_row, delimiter = _first_row_of_numbers(top)
    likely_rows = top if first_row is None else [top[first_row]]
    for line in likely_rows:
        if len(line) > max_line_length(expected):
            delimiters = line.count(delimiter) or max(map(line.count, DELIMITERS))
            if delimiters >= expected.max_columns:
                raise too_wide(origin, delimiters + 1, expected)
    if first_row is None:
        for line in top:
            if line.strip():
                raise refusal(origin, f"holds no rows of numbers; it begins with `{shown(line)}`")
        raise refusal(origin, "is empty")

    cells = split_line(top[first_row], delimiter)
    values = cells[: _width(cells)]
    if headers := _possible_headers(top[:first_row], values, delimiter):
        return max(headers, key=lambda header: expected.count_known(header.headings))
    width = max(len(values), len(cells) - 1)  # A delimiter may end each line.
    return Header(first_row, [""] * width, delimiter)


def _first_row_of_numbers(lines: Sequence[str]) -> tuple[int | None, str]:
    """The index of the first line with over half as many numbers as the last; and the delimiter."""

    def count_numbers(index: int, delimiter: str) -> int:
        cells = split_line(lines[index][:SAMPLE_CHARACTERS], delimiter)
        return sum(1 for cell in cells if is_number(cell))

    rows = [index for index, line in enumerate(lines) if is_row(line)]
    sample = rows[-SAMPLE_LINES:]
    delimiter = max(DELIMITERS, key=lambda each: sum(count_numbers(i, each) for i in sample))
    usual_count = max((count_numbers(index, delimiter) for index in sample), default=0)
    for index in rows:
        if count_numbers(index, delimiter) > usual_count / 2:
            return index, delimiter
    return None, delimiter


def _possible_headers(above: Sequence[str], values: Sequence[str], delimiter: str) -> list[Header]:
    """The ways to read one of the last two lines `above` as the header of these `values`.

    The likeliest comes first. That is the last line, unless it is a row of units.
    """
    indices = [index for index, line in enumerate(above) if line.strip(' \t,;|"`')][-2:]
    delimiters = [delimiter, *(other for other in DELIMITERS if other != delimiter)]
    headers = []
    for index in reversed(indices):
        for candidate in delimiters:
            headings = split_headings(above[index], candidate)
            width = _width(headings)
            # R writes no heading above the rows' numbers.
            rows_are_numbered = width > 1 and width == len(values) - 1 and values[0] in ("0", "1")
            last_cells_are_blank = width > len(values) and candidate == delimiter
            if width == len(values) or rows_are_numbered or last_cells_are_blank:
                headers.append(Header(index + 1, headings, candidate))
    if len(indices) == 2:
        of_last_line = [header for header in headers if header.lines_above > indices[1]]
        if any(is_row_of_units(header.headings) for header in of_last_line):
            headers.sort(key=lambda header: header.lines_above)
    return headers


def _width(cells: Sequence[str]) -> int:
    """How many cells there are up to the last one that is not empty."""
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)
